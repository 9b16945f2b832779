# A small FreeRTOS device for QEMU's MPS2 boards, built with a stock compiler. See README.md.
cmake_minimum_required(VERSION 3.22)

set(BOARD freertos-m3 CACHE STRING "freertos-m3, freertos-m4f or freertos-m33")
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR arm)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
if(NOT CMAKE_C_COMPILER)
    set(CMAKE_C_COMPILER arm-none-eabi-gcc)
endif()
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE MinSizeRel CACHE STRING "" FORCE)
endif()
project(device C)

set(flash 0x00000000)
set(ram 0x20000000)
set(clock 25000000)
if(BOARD STREQUAL freertos-m3)
    set(processor -mcpu=cortex-m3)
    set(port ARM_CM3)
elseif(BOARD STREQUAL freertos-m4f)
    set(processor -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16)
    set(port ARM_CM4F)
elseif(BOARD STREQUAL freertos-m33)
    set(processor -mcpu=cortex-m33 -mfloat-abi=hard -mfpu=fpv5-sp-d16)
    set(port ARM_CM33_NTZ/non_secure)
    set(flash 0x10000000)
    set(ram 0x38000000)
    set(clock 20000000)
else()
    message(FATAL_ERROR "BOARD is '${BOARD}'; choose freertos-m3, freertos-m4f or freertos-m33")
endif()

# Each library comes from the folder that you name, as in -DLWIP_DIR=..., or else from a package.
foreach(library freertos lwip mbedtls littlefs cjson)
    string(TOUPPER ${library}_DIR folder)
    set(${folder} "" CACHE PATH "The sources of ${library}; by default they are downloaded")
    if(NOT ${folder})
        find_package(Python3 3.11 REQUIRED)
        execute_process(COMMAND ${Python3_EXECUTABLE} ${PROJECT_SOURCE_DIR}/packages.py ${library}
            OUTPUT_VARIABLE ${folder} OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    endif()
endforeach()

add_compile_options(-mthumb ${processor} -g -ffunction-sections -fdata-sections)
add_compile_definitions(CLOCK_HZ=${clock} MBEDTLS_CONFIG_FILE="mbedtls_options.h"
    LFS_NO_MALLOC LFS_NO_DEBUG LFS_NO_WARN LFS_NO_ERROR LFS_NO_ASSERT CJSON_NESTING_LIMIT=4)
include_directories(config board)
include_directories(SYSTEM ${FREERTOS_DIR}/include ${FREERTOS_DIR}/portable/GCC/${port}
    ${LWIP_DIR}/src/include ${MBEDTLS_DIR}/include ${LITTLEFS_DIR} ${CJSON_DIR})

file(GLOB libraries ${FREERTOS_DIR}/portable/GCC/${port}/port*.c)
macro(add_sources folder)
    foreach(name ${ARGN})
        list(APPEND libraries ${folder}/${name}.c)
    endforeach()
endmacro()
add_sources(${FREERTOS_DIR} list queue tasks portable/MemMang/heap_4)
add_sources(${LWIP_DIR}/src/core def inet_chksum init ip mem memp netif pbuf timeouts udp
    ipv4/ip4 ipv4/ip4_addr)
add_sources(${MBEDTLS_DIR}/library aes cipher cipher_wrap constant_time gcm hkdf md platform_util
    sha256)
add_sources(${LITTLEFS_DIR} lfs lfs_util)
add_sources(${CJSON_DIR} cJSON)
add_library(libraries OBJECT ${libraries})

add_executable(device board/board.c board/newlib.c src/console.c src/crypto.c src/main.c
    src/network.c src/settings.c src/storage.c)
set_target_properties(device PROPERTIES SUFFIX .elf LINK_DEPENDS ${PROJECT_SOURCE_DIR}/board/board.ld)
target_compile_options(device PRIVATE -Wall -Wextra -Werror)
target_link_libraries(device libraries m)
target_link_options(device PRIVATE -mthumb ${processor} -nostartfiles
    -T${PROJECT_SOURCE_DIR}/board/board.ld
    LINKER:--gc-sections,--emit-relocs,--defsym=FLASH_START=${flash},--defsym=RAM_START=${ram})
