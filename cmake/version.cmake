# Writes OUTPUT with the version and the commit. It runs at every build, and touches the file only when they change.
execute_process(COMMAND git -C "${SOURCE}" describe --always --dirty --abbrev=12 --exclude=*
  OUTPUT_VARIABLE commit OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT commit)
  set(commit unknown)
endif()
file(CONFIGURE OUTPUT "${OUTPUT}" CONTENT "#include \"core/embedded.hpp\"

std::string_view tenantctl::releaseVersion() { return \"${VERSION}\"; }
std::string_view tenantctl::releaseCommit() { return \"${commit}\"; }
")
