#ifndef FREERTOS_CONFIG_H
#define FREERTOS_CONFIG_H

#include "board.h"

#define configCPU_CLOCK_HZ                   CLOCK_HZ
#define configTICK_RATE_HZ                   1000
#define configTICK_TYPE_WIDTH_IN_BITS        TICK_TYPE_WIDTH_32_BITS
#define configUSE_PREEMPTION                 1
#define configMAX_PRIORITIES                 5
#define configMAX_SYSCALL_INTERRUPT_PRIORITY 0x40
#define configMINIMAL_STACK_SIZE             192
#define configTOTAL_HEAP_SIZE                (64 * 1024)
#define configUSE_IDLE_HOOK                  1
#define configUSE_TICK_HOOK                  0
#define configUSE_TRACE_FACILITY             1
#define configUSE_NEWLIB_REENTRANT           1
#define configASSERT(holds)                  ((holds) ? (void)0 : board_exit(98))

#define INCLUDE_vTaskDelay                  1
#define INCLUDE_uxTaskGetStackHighWaterMark 1

/* The Cortex-M33's port. QEMU's board starts in the secure state. */
#define configENABLE_FPU               1
#define configENABLE_MPU               0
#define configENABLE_TRUSTZONE         0
#define configRUN_FREERTOS_SECURE_ONLY 1

#define vPortSVCHandler     SVC_Handler
#define xPortPendSVHandler  PendSV_Handler
#define xPortSysTickHandler SysTick_Handler

#endif
