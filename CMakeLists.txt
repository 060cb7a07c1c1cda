# This file lets a CMake project use the shuntyard source through FetchContent or add_subdirectory. It runs Cargo to
# build the library for the same target as the C compiler.
#
# It defines the same targets as the installed package: shuntyard::shuntyard, shuntyard::static and, on ELF systems,
# shuntyard::core. With SHUNTYARD_CORE=ON, all three refer to the small core, which is the build without threads,
# native code or vector batches.
cmake_minimum_required(VERSION 3.18)
project(shuntyard LANGUAGES C)

find_program(SHUNTYARD_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH)
if(NOT SHUNTYARD_CARGO)
  message(FATAL_ERROR "shuntyard: building from source needs Rust's cargo. A binary archive needs none.")
endif()
set(SHUNTYARD_FEATURES c-library CACHE STRING "Cargo features")
set(SHUNTYARD_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/cargo" CACHE PATH "Cargo's build folder")
set(SHUNTYARD_TRIPLE "" CACHE STRING "Rust target triple; if empty, it is detected from the C compiler")
include(packaging/cmake/triple.cmake)
string(FIND "${triple}" -none none_at)
string(COMPARE NOTEQUAL ${none_at} -1 is_bare_metal)
option(SHUNTYARD_CORE "Build the small core" ${is_bare_metal})

string(MAKE_C_IDENTIFIER "CARGO_TARGET_${triple}_LINKER" linker_variable)
string(TOUPPER "${linker_variable}" linker_variable)
set(run "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS
    "CARGO=${SHUNTYARD_CARGO}" "CARGO_TARGET_DIR=${SHUNTYARD_TARGET_DIR}"
    "LD=${CMAKE_LINKER}" "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}" "AR=${CMAKE_AR}")
set(sealed "${CMAKE_CURRENT_BINARY_DIR}/sealed")
set(static "${sealed}/libshuntyard.a")

if(APPLE)
  set(gc_flag -Wl,-dead_strip)
elseif(NOT MSVC)
  set(gc_flag -Wl,--gc-sections)
endif()

# Imports the static library `file`, which the target `builder` builds. The linker flags discard unused code, and
# keep a shared library that links shuntyard from exporting shuntyard's symbols.
function(shuntyard_archive target file builder)
  get_filename_component(name "${file}" NAME)
  add_library(${target} STATIC IMPORTED GLOBAL)
  set_target_properties(${target} PROPERTIES IMPORTED_LOCATION "${file}")
  target_include_directories(${target} INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}/include")
  target_link_libraries(${target} INTERFACE ${ARGN} ${gc_flag})
  if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
    target_link_libraries(${target} INTERFACE "-Wl,--exclude-libs,${name}")
  endif()
  add_dependencies(${target} ${builder})
endfunction()

# The small core is built only if another target links to it.
if(SHUNTYARD_CORE OR CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
  set(features "")
  if(SHUNTYARD_FEATURES MATCHES "legacy-symbols|c-library")
    set(features legacy-symbols)
  endif()
  set(core "${CMAKE_CURRENT_BINARY_DIR}/core")
  add_custom_target(shuntyard_core COMMAND ${run} sh packaging/library/core "${triple}" "${core}" "--features=${features}"
    BYPRODUCTS "${core}/libshuntyard_core.a" WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" VERBATIM)
  shuntyard_archive(shuntyard::core "${core}/libshuntyard_core.a" shuntyard_core m)
endif()

if(SHUNTYARD_CORE)
  add_custom_target(shuntyard_cargo)
  add_dependencies(shuntyard_cargo shuntyard_core)
  shuntyard_archive(shuntyard::static "${core}/libshuntyard_core.a" shuntyard_core m)
  add_library(shuntyard::shuntyard INTERFACE IMPORTED GLOBAL)
  target_link_libraries(shuntyard::shuntyard INTERFACE shuntyard::static)
else()
  set(build build-part --release --lib "--features=${SHUNTYARD_FEATURES}")
  if(triple STREQUAL host)
    set(built "${SHUNTYARD_TARGET_DIR}/release")
    set(commands COMMAND ${run} "${SHUNTYARD_CARGO}" ${build})
  else()
    set(built "${SHUNTYARD_TARGET_DIR}/cross/${triple}/release")
    if(NOT MSVC)
      list(APPEND run "${linker_variable}=${CMAKE_C_COMPILER}")
    endif()
    if(CMAKE_HOST_UNIX)
      set(commands COMMAND ${run} sh packaging/toolchain/cross "${triple}" ${build})
    else()
      set(commands COMMAND ${run} "${SHUNTYARD_CARGO}" ${build} --target "${triple}"
          --target-dir "${SHUNTYARD_TARGET_DIR}/cross")
    endif()
  endif()

  set(archive "${built}/${CMAKE_STATIC_LIBRARY_PREFIX}shuntyard${CMAKE_STATIC_LIBRARY_SUFFIX}")
  if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
    list(APPEND commands COMMAND ${run} sh packaging/library/seal "${archive}" "${sealed}")
  else()
    set(static "${archive}")
  endif()

  add_library(shuntyard::shuntyard SHARED IMPORTED GLOBAL)
  if(WIN32)
    set(shared "${built}/shuntyard.dll")
    set(imports "${built}/${CMAKE_IMPORT_LIBRARY_PREFIX}shuntyard.dll${CMAKE_STATIC_LIBRARY_SUFFIX}")
    set(system_libraries advapi32 ntdll userenv ws2_32 dbghelp)
    if(MSVC)
      list(APPEND system_libraries legacy_stdio_definitions)
    endif()
  else()
    set(shared "${built}/libshuntyard${CMAKE_SHARED_LIBRARY_SUFFIX}")
    find_package(Threads REQUIRED)
    set(system_libraries Threads::Threads ${CMAKE_DL_LIBS} m)
  endif()
  set_target_properties(shuntyard::shuntyard PROPERTIES
    IMPORTED_LOCATION "${shared}" IMPORTED_IMPLIB "${imports}" IMPORTED_NO_SONAME TRUE)
  target_include_directories(shuntyard::shuntyard INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}/include")

  add_custom_target(shuntyard_cargo ${commands} BYPRODUCTS ${static} ${shared} ${imports}
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" VERBATIM)
  add_dependencies(shuntyard::shuntyard shuntyard_cargo)
  shuntyard_archive(shuntyard::static "${static}" shuntyard_cargo ${system_libraries})
endif()
