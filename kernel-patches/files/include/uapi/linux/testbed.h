/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/* /dev/testbed: how init reports to the host.  No other process may use it. */
#ifndef _UAPI_LINUX_TESTBED_H
#define _UAPI_LINUX_TESTBED_H

#include <linux/ioctl.h>
#include <linux/mtss.h>
#include <linux/types.h>

/* A misc device, in the range that is kept for local use. */
#define TESTBED_MINOR		240

struct testbed_task {
	__u32 completions;	/* times that it ended by itself */
	__u32 wait_status;	/* of its last completion */
	__u32 start_errno;	/* why it could not be started, or 0 */
};

/* The debugger reads this from the kernel's variable testbed_report. */
struct testbed_report {
	__u32 setup_errno;	/* why the group could not be created, or 0 */
	struct testbed_task task[MTSS_MAX_SLOTS];
};

/* (2 * slot, + 1 for stderr): return a descriptor that writes to the host. */
#define TESTBED_OPEN_STREAM	_IO('T', 0xe0)
/* (milliseconds): set the time slice of SCHED_RR. */
#define TESTBED_SET_RR_SLICE	_IO('T', 0xe1)
/* Replace the report. */
#define TESTBED_REPORT		_IOW('T', 0xe2, struct testbed_report)
/* The run is over. */
#define TESTBED_END		_IO('T', 0xe3)

#endif /* _UAPI_LINUX_TESTBED_H */
