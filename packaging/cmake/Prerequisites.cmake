# Under pip nothing installs Debian's packages, so name all that are missing in one error. This runs before
# project() too, where a missing compiler would otherwise end the build first; then it cannot look for libraries.
set(missing "")
# CC proves nothing by being set: pip's backend sets it to the compiler that built Python.
separate_arguments(wanted UNIX_COMMAND "$ENV{CC}")
find_program(LH_ANY_COMPILER NAMES ${wanted} cc gcc clang)
if(NOT LH_ANY_COMPILER AND NOT CMAKE_C_COMPILER)
  list(APPEND missing build-essential)
elseif(NOT PROJECT_NAME)
  return()
endif()

find_program(LH_ANY_PKG_CONFIG NAMES pkg-config pkgconf)
if(NOT LH_ANY_PKG_CONFIG)
  list(APPEND missing pkg-config)
endif()

file(STRINGS ${CMAKE_CURRENT_LIST_DIR}/../libraries.txt rows REGEX "^[^#]")
foreach(row ${rows})
  separate_arguments(names UNIX_COMMAND ${row})
  list(POP_FRONT names package)
  unset(library)
  if(PROJECT_NAME)
    find_library(library NAMES ${names} NO_CACHE)
  endif()
  if(NOT library)
    list(APPEND missing ${package})
  endif()
endforeach()

find_file(LH_CHART_JS_SOURCE chart.min.js PATHS /usr/share/javascript/chart.js NO_DEFAULT_PATH)
if(NOT LH_CHART_JS_SOURCE)
  list(APPEND missing libjs-chart.js)
endif()

if(missing)
  list(JOIN missing " " missing)
  message(FATAL_ERROR "labhelm cannot be built until these are installed. On Debian:\n"
                      "  sudo apt install ${missing}\n"
                      "A wheel needs none of them, nor does the client alone: see docs/installing.md.")
endif()
