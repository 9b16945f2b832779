/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LINUX_TESTBED_WILD_H
#define _LINUX_TESTBED_WILD_H

/* Call this from a timer tick that interrupted user mode. */
void testbed_stop_if_wild(void);

#endif
