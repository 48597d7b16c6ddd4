# Writes OUTPUT, a source that defines FUNCTION to return the FILES. See core/embedded.hpp.
set(entries "")
foreach(path IN LISTS FILES)
  get_filename_component(name "${path}" NAME_WE)
  file(READ "${path}" text)
  string(APPEND entries "        {\"${name}\", R\"embedded(${text})embedded\"},\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"core/embedded.hpp\"

std::span<const tenantctl::EmbeddedFile> tenantctl::${FUNCTION}() {
    static constexpr EmbeddedFile files[] = {
${entries}    };
    return files;
}
")
