# Builds a CMake project with `testbed cc`:
#   cmake --toolchain "$(testbed cc --print-cmake-toolchain)" -S . -B build

# Generic, because the guest's Linux has no shared libraries.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR arm)
set(UNIX TRUE)

# Prefer the testbed that this file came with: in a checkout, or in site-packages.
find_program(TESTBED testbed
    HINTS "${CMAKE_CURRENT_LIST_DIR}/../.venv/bin" "${CMAKE_CURRENT_LIST_DIR}/../../../../../../bin"
    REQUIRED NO_CMAKE_FIND_ROOT_PATH)
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES TESTBED)
set(CMAKE_C_COMPILER "${TESTBED}" cc)
set(CMAKE_ASM_COMPILER "${TESTBED}" cc)

set(BUILD_SHARED_LIBS OFF CACHE BOOL "The guest has no shared libraries")

# The host's libraries and headers are of no use to the guest.
list(APPEND CMAKE_FIND_ROOT_PATH "${CMAKE_CURRENT_LIST_DIR}")
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
