/* lwIP's port: a failed assertion stops the device. */
#include "board.h"

#define LWIP_PLATFORM_ASSERT(message) (board_print(message), board_exit(97))
#define LWIP_PLATFORM_DIAG(arguments)
