find_package(Catch2 REQUIRED)
find_package(yaml-cpp REQUIRED)
find_package(nlohmann_json REQUIRED)
find_path(VALIJSON_INCLUDE valijson/validator.hpp REQUIRED)
# Debian's own interpreter comes first, because it is the one that sees Debian's pytest.
find_program(PYTHON python3 HINTS /usr/bin REQUIRED)

file(GLOB testSources CONFIGURE_DEPENDS support/*.cpp api/*.cpp core/*.cpp conformance/*.cpp simulation/*.cpp)
add_executable(tenantctl_tests ${testSources})
target_link_libraries(tenantctl_tests PRIVATE tenantctl_serve Catch2::Catch2 nlohmann_json::nlohmann_json ${YAML_CPP_LIBRARIES})
# Optimising the tests would take longer than it saves.
target_compile_options(tenantctl_tests PRIVATE -O0 -U_FORTIFY_SOURCE)
target_compile_definitions(tenantctl_tests PRIVATE VALIJSON_USE_EXCEPTIONS=1)
unify(tenantctl_tests ${testSources})
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_test(NAME library COMMAND tenantctl_tests "~[concurrent]~[simulation]")
add_test(NAME simulation COMMAND tenantctl_tests "[simulation]")
add_test(NAME library-concurrent COMMAND tenantctl_tests "[concurrent]")

# Each file under process/ runs the real binary, on clusters of its own.
file(GLOB processTests CONFIGURE_DEPENDS process/test_*.py)
foreach(path IN LISTS processTests)
  string(REGEX REPLACE ".*/test_(.*)\\.py" "\\1" name "${path}")
  add_test(NAME ${name} COMMAND "${PYTHON}" -B -m pytest -p no:cacheprovider "${path}" WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
  set_tests_properties(${name} PROPERTIES TIMEOUT 1800 ENVIRONMENT "TENANTCTL_BINARY=$<TARGET_FILE:tenantctl>")
endforeach()
set_tests_properties(library-concurrent revocation transport faults isolation limit_promises ledger journal billing usage portal webhooks
  webhook_faults webhook_order streams_shared features_together background_work stripe PROPERTIES LABELS concurrent)
# The longest start first, so that none is left to run alone at the end.
set_tests_properties(library pgbouncer faults isolation background_work ledger limits_at_size greedy_customer
  webhooks_at_size stripe billing simulation journal usage webhook_order PROPERTIES COST 100)
