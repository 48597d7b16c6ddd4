cmake_minimum_required(VERSION 3.25)
project(tenantctl VERSION 1.2.0 LANGUAGES CXX
  DESCRIPTION "Registry of tenants, entitlements and API keys with a tamper-evident audit log")

option(BUILD_TESTING "Build the tests" ON)
option(TENANTCTL_FUZZ "Build the libFuzzer targets, which needs clang" OFF)
option(TENANTCTL_UNITY "Compile each directory as one unit" ON)
set(TENANTCTL_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG -D_FORTIFY_SOURCE=2")
set(CMAKE_CXX_FLAGS_SANITIZE "-O1 -g1")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Structs are filled by designated initialisers that leave the other members to their defaults.
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wno-missing-field-initializers -fstack-protector-strong)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # GCC's optimiser raises these falsely inside std::string and std::optional.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized -Wno-array-bounds -Wno-stringop-overread)
  # TSan does not see Asio's fences. That can add a report, but not hide one.
  add_compile_options(-Wno-tsan)
else()
  # clang raises it inside std::stable_sort of libstdc++ 12. GCC's build still checks our own calls.
  add_compile_options(-Wno-deprecated-declarations)
endif()
add_link_options(-Wl,--as-needed,-z,relro,-z,now)
if(TENANTCTL_SANITIZE)
  # Only the vptr check leaves stopping to halt_on_error, because it goes wrong in a process without descriptors.
  add_compile_options(-fsanitize=${TENANTCTL_SANITIZE} -fno-sanitize-recover=all -fsanitize-recover=vptr
    -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${TENANTCTL_SANITIZE})
endif()
if(TENANTCTL_FUZZ)
  add_compile_options("-fsanitize-ignorelist=${PROJECT_SOURCE_DIR}/tests/fuzz/ignorelist.txt")
endif()

find_package(Threads REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(Boost 1.81 REQUIRED CONFIG COMPONENTS url)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CoreLibraries REQUIRED IMPORTED_TARGET libpqxx libpq libsodium libargon2 libutf8proc tomlplusplus)
pkg_check_modules(ServeLibraries REQUIRED IMPORTED_TARGET cjose prometheus-cpp-core)
find_library(CSV_LIBRARY csv REQUIRED)
find_path(RAPIDJSON_INCLUDE rapidjson/reader.h REQUIRED)
find_path(CLI11_INCLUDE CLI/CLI.hpp REQUIRED)
# Only the headers: the library is loaded when it is first needed.
pkg_check_modules(Curl REQUIRED libcurl>=7.87)

set(generated "${PROJECT_BINARY_DIR}/generated")

function(embed function)
  add_custom_command(OUTPUT "${generated}/${function}.cpp" DEPENDS ${ARGN} cmake/embed.cmake VERBATIM
    COMMAND ${CMAKE_COMMAND} -DFUNCTION=${function} "-DFILES=${ARGN}" "-DOUTPUT=${generated}/${function}.cpp"
            -P "${PROJECT_SOURCE_DIR}/cmake/embed.cmake")
endfunction()

# Compiles each directory as one unit, so that the heavy headers are read once for it. That halves a cold build and
# makes linting several times faster. In return, names that are private to a file must differ within its directory.
# clang's analyzer looks into included sources only if the unit's name has "UnifiedSource" in it.
function(unify target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${TENANTCTL_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    get_filename_component(directory "${source}" DIRECTORY)
    get_filename_component(directory "${directory}" NAME)
    set_source_files_properties("${source}" PROPERTIES UNITY_GROUP UnifiedSource_${directory})
  endforeach()
endfunction()

file(GLOB migrations CONFIGURE_DEPENDS sql/*.sql)
embed(embeddedMigrations ${migrations})
embed(embeddedOpenApi "${PROJECT_SOURCE_DIR}/openapi.yaml")
add_custom_target(version BYPRODUCTS "${generated}/version.cpp" VERBATIM
  COMMAND ${CMAKE_COMMAND} -DVERSION=${PROJECT_VERSION} "-DSOURCE=${PROJECT_SOURCE_DIR}"
          "-DOUTPUT=${generated}/version.cpp" -P "${PROJECT_SOURCE_DIR}/cmake/version.cmake")

file(GLOB_RECURSE coreSources CONFIGURE_DEPENDS core/*.cpp)
add_library(tenantctl_core STATIC ${coreSources} "${generated}/embeddedMigrations.cpp"
  "${generated}/embeddedOpenApi.cpp" "${generated}/version.cpp")
add_dependencies(tenantctl_core version)
target_include_directories(tenantctl_core PUBLIC "${PROJECT_SOURCE_DIR}")
target_link_libraries(tenantctl_core PUBLIC Boost::headers Boost::url fmt::fmt Threads::Threads PkgConfig::CoreLibraries OpenSSL::Crypto ${CSV_LIBRARY}
  ${CMAKE_DL_LIBS})
unify(tenantctl_core ${coreSources})

file(GLOB_RECURSE serveSources CONFIGURE_DEPENDS serve/*.cpp)
add_library(tenantctl_serve STATIC ${serveSources})
target_link_libraries(tenantctl_serve PUBLIC tenantctl_core OpenSSL::SSL PkgConfig::ServeLibraries)
unify(tenantctl_serve ${serveSources})

file(GLOB_RECURSE cliSources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(tenantctl ${cliSources})
target_link_libraries(tenantctl PRIVATE tenantctl_serve)
unify(tenantctl ${cliSources})
set_source_files_properties(cli/arguments/arguments.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON) # CLI11 is slow to compile.

include(cmake/packaging.cmake)

if(BUILD_TESTING OR TENANTCTL_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
