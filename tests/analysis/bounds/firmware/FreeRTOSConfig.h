/* The example device's settings, with timers, static tasks and their deletion. */
#include_next "FreeRTOSConfig.h"

#define configSUPPORT_STATIC_ALLOCATION     1
#define configKERNEL_PROVIDED_STATIC_MEMORY 1
#define configUSE_TIMERS                    1
#define configTIMER_TASK_PRIORITY           3
#define configTIMER_QUEUE_LENGTH            4
#define configTIMER_TASK_STACK_DEPTH        800
#define INCLUDE_vTaskDelete                 1
