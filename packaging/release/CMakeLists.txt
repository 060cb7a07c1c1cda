# This file lets FetchContent and add_subdirectory use a binary archive. It builds nothing, and only imports the
# archive's libraries.
cmake_minimum_required(VERSION 3.18)
project(shuntyard LANGUAGES NONE)
if(NOT TARGET shuntyard::shuntyard)
  include(lib/cmake/shuntyard/shuntyardConfig.cmake)
  foreach(target shuntyard::shuntyard shuntyard::static shuntyard::core)
    if(TARGET ${target})
      set_target_properties(${target} PROPERTIES IMPORTED_GLOBAL TRUE)
    endif()
  endforeach()
endif()
