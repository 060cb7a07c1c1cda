# For FetchContent and add_subdirectory: builds the library with Cargo, for whatever the C compiler
# builds for, and defines the same targets as the installed package, shuntyard::shuntyard and
# shuntyard::static. With the small core, both names mean its archive.
cmake_minimum_required(VERSION 3.18)
project(shuntyard LANGUAGES C)

find_program(SHUNTYARD_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH REQUIRED)
set(SHUNTYARD_FEATURES "legacy-symbols,native" CACHE STRING "Cargo features")
set(SHUNTYARD_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/cargo" CACHE PATH "Cargo's build folder")
set(SHUNTYARD_TRIPLE "" CACHE STRING "Rust's name for the target; empty asks the C compiler")
include(bindings/cmake/triple.cmake)
string(FIND "${triple}" -none none_at)
string(COMPARE NOTEQUAL ${none_at} -1 is_bare_metal)
option(SHUNTYARD_CORE "Build the small core" ${is_bare_metal})

string(MAKE_C_IDENTIFIER "CARGO_TARGET_${triple}_LINKER" linker_variable)
string(TOUPPER "${linker_variable}" linker_variable)
set(run "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS "CARGO=${SHUNTYARD_CARGO}" "CARGO_TARGET_DIR=${SHUNTYARD_TARGET_DIR}"
    "LD=${CMAKE_LINKER}" "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}" "AR=${CMAKE_AR}")
set(sealed "${CMAKE_CURRENT_BINARY_DIR}/sealed")
set(static "${sealed}/libshuntyard.a")

if(SHUNTYARD_CORE)
  string(REGEX MATCH legacy-symbols features "${SHUNTYARD_FEATURES}")
  set(commands COMMAND ${run} sh bindings/core "${triple}" "${sealed}" "--features=${features}")
  set(system_libraries m)
  add_library(shuntyard::shuntyard INTERFACE IMPORTED GLOBAL)
  target_link_libraries(shuntyard::shuntyard INTERFACE shuntyard::static)
else()
  set(build build --release --lib --locked --no-default-features "--features=${SHUNTYARD_FEATURES}")
  if(triple STREQUAL host)
    set(built "${SHUNTYARD_TARGET_DIR}/release")
    set(commands COMMAND ${run} "${SHUNTYARD_CARGO}" ${build})
  else()
    set(built "${SHUNTYARD_TARGET_DIR}/cross/${triple}/release")
    if(NOT MSVC)
      list(APPEND run "${linker_variable}=${CMAKE_C_COMPILER}")
    endif()
    if(CMAKE_HOST_UNIX)
      set(commands COMMAND ${run} sh tools/cargo-for "${triple}" ${build})
    else()
      set(commands COMMAND ${run} "${SHUNTYARD_CARGO}" ${build} --target "${triple}"
          --target-dir "${SHUNTYARD_TARGET_DIR}/cross")
    endif()
  endif()

  set(archive "${built}/${CMAKE_STATIC_LIBRARY_PREFIX}shuntyard${CMAKE_STATIC_LIBRARY_SUFFIX}")
  if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
    list(APPEND commands COMMAND ${run} sh bindings/seal "${archive}" "${sealed}")
  else()
    set(static "${archive}")
  endif()

  add_library(shuntyard::shuntyard SHARED IMPORTED GLOBAL)
  if(WIN32)
    set(shared "${built}/shuntyard.dll")
    set(imports "${built}/${CMAKE_IMPORT_LIBRARY_PREFIX}shuntyard.dll${CMAKE_STATIC_LIBRARY_SUFFIX}")
    set(system_libraries ntdll userenv ws2_32 dbghelp)
  else()
    set(shared "${built}/libshuntyard${CMAKE_SHARED_LIBRARY_SUFFIX}")
    find_package(Threads REQUIRED)
    set(system_libraries Threads::Threads ${CMAKE_DL_LIBS} m)
  endif()
  set_target_properties(shuntyard::shuntyard PROPERTIES
    IMPORTED_LOCATION "${shared}" IMPORTED_IMPLIB "${imports}" IMPORTED_NO_SONAME TRUE)
endif()

add_custom_target(shuntyard_cargo ${commands} BYPRODUCTS ${static} ${shared} ${imports}
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" VERBATIM)

add_library(shuntyard::static STATIC IMPORTED GLOBAL)
set_target_properties(shuntyard::static PROPERTIES IMPORTED_LOCATION "${static}")
target_link_libraries(shuntyard::static INTERFACE ${system_libraries})

foreach(target shuntyard::shuntyard shuntyard::static)
  target_include_directories(${target} INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}/include")
  add_dependencies(${target} shuntyard_cargo)
endforeach()
