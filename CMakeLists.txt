# For FetchContent and add_subdirectory: builds the library with Cargo, and defines the same
# targets as the installed package, shuntyard::shuntyard and shuntyard::static.
cmake_minimum_required(VERSION 3.18)
project(shuntyard LANGUAGES C)

find_program(SHUNTYARD_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED)
set(SHUNTYARD_FEATURES "legacy-symbols,native" CACHE STRING "Cargo features")
set(SHUNTYARD_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/cargo" CACHE PATH "Cargo's build folder")
find_package(Threads REQUIRED)

set(shared "${SHUNTYARD_TARGET_DIR}/release/libshuntyard${CMAKE_SHARED_LIBRARY_SUFFIX}")
set(static "${CMAKE_CURRENT_BINARY_DIR}/sealed/libshuntyard.a")
add_custom_target(shuntyard_cargo
  COMMAND "${SHUNTYARD_CARGO}" build --release --lib --locked --no-default-features
          "--features=${SHUNTYARD_FEATURES}" --target-dir "${SHUNTYARD_TARGET_DIR}"
  COMMAND "${CMAKE_COMMAND}" -E env "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}" "AR=${CMAKE_AR}"
          sh bindings/seal "${SHUNTYARD_TARGET_DIR}/release/libshuntyard.a" "${CMAKE_CURRENT_BINARY_DIR}/sealed"
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  BYPRODUCTS "${shared}" "${static}"
  VERBATIM)

add_library(shuntyard::shuntyard SHARED IMPORTED GLOBAL)
set_target_properties(shuntyard::shuntyard PROPERTIES
  IMPORTED_LOCATION "${shared}" IMPORTED_NO_SONAME TRUE)

add_library(shuntyard::static STATIC IMPORTED GLOBAL)
set_target_properties(shuntyard::static PROPERTIES IMPORTED_LOCATION "${static}")
target_link_libraries(shuntyard::static INTERFACE Threads::Threads ${CMAKE_DL_LIBS} m)

foreach(target shuntyard::shuntyard shuntyard::static)
  target_include_directories(${target} INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}/include")
  add_dependencies(${target} shuntyard_cargo)
endforeach()
