// SPDX-License-Identifier: GPL-2.0
/*
 * The testbed's channel to the host.
 *
 * Output goes to the QEMU plugin, and results wait in kernel memory for the
 * debugger.  The two never share a path, so nothing that a task prints can
 * pass for a result.
 */
#include <linux/anon_inodes.h>
#include <linux/fs.h>
#include <linux/jiffies.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/mtss_probe.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/uaccess.h>
#include <uapi/linux/testbed.h>

/* The scheduler's own knob, whose sysctl would need all of procfs. */
extern int sched_rr_timeslice;

static struct testbed_report testbed_report __used;

/* The debugger's breakpoint: the report and the statistics are final. */
static noinline __cold void testbed_end(void)
{
	barrier();
}

static ssize_t stream_write(struct file *file, const char __user *buffer,
			    size_t bytes, loff_t *position)
{
	unsigned long start = (unsigned long)buffer;
	unsigned long memory_end = (unsigned long)high_memory;
	size_t done;

	if (start < PAGE_OFFSET || start > memory_end ||
	    bytes > memory_end - start)
		return -EFAULT;

	/* In pieces, so that the plugin's buffer stays small. */
	for (done = 0; done < bytes; done += SZ_64K)
		mtss_probe(MTSS_PROBE_OUTPUT, (unsigned long)file->private_data,
			   start + done, min_t(size_t, bytes - done, SZ_64K));
	return bytes;
}

static const struct file_operations stream_operations = {
	.write = stream_write,
};

static long testbed_ioctl(struct file *file, unsigned int command,
			  unsigned long argument)
{
	if (!is_global_init(current))
		return -EPERM;

	switch (command) {
	case TESTBED_OPEN_STREAM:
		if (argument >= 2 * MTSS_MAX_SLOTS)
			return -EINVAL;
		return anon_inode_getfd("[testbed]", &stream_operations,
					(void *)argument, O_WRONLY | O_CLOEXEC);
	case TESTBED_SET_RR_SLICE:
		if (!argument || argument > INT_MAX)
			return -EINVAL;
		sched_rr_timeslice = msecs_to_jiffies(argument);
		return 0;
	case TESTBED_REPORT:
		if (copy_from_user(&testbed_report, (void __user *)argument,
				   sizeof(testbed_report)))
			return -EFAULT;
		return 0;
	case TESTBED_END:
		if (IS_ENABLED(CONFIG_MTSS_STATISTICS))
			mtss_sync_stats();
		testbed_end();
		return 0;
	default:
		return -ENOTTY;
	}
}

static const struct file_operations testbed_operations = {
	.unlocked_ioctl = testbed_ioctl,
};

static struct miscdevice testbed_device = {
	.minor = TESTBED_MINOR,
	.name = "testbed",
	.fops = &testbed_operations,
};
builtin_misc_device(testbed_device);
