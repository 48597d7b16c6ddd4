# An ordinary build compiles the targets too, so that they cannot rot between runs.
add_library(fuzz_targets OBJECT targets.cpp stored_targets.cpp)
target_link_libraries(fuzz_targets PUBLIC tenantctl_serve)

if(TENANTCTL_FUZZ)
  add_executable(fuzzer)
  target_link_libraries(fuzzer PRIVATE fuzz_targets)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
endif()
