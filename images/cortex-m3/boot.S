/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The boot loader, at address 0.  QEMU has put the kernel, the root file system and its size
 * where testbed/model/boards.py says.
 *
 * The MPU keeps tasks from all that is not Linux's memory, so that a null or wild pointer is a
 * fault.  It protects no stack, and no task from another.
 */
#define KERNEL		0x20008000
#define DEVICE_TREE	0x20000000
#define ROOT_BYTES	0x10000

#define MPU_CTRL	0xe000ed94
#define MPU_RBAR	0xe000ed9c
#define ENABLE		1
#define PRIVDEFENA	4
#define REGION(number, base)	((base) | 0x10 | (number))
#define OPEN(log2_bytes)	(0x03020000 | ((log2_bytes) - 1) << 1 | ENABLE)

	.syntax	unified
	.word	KERNEL		/* The first sp, which nothing uses. */
	.word	_start

	.global	_start
	.thumb_func
_start:
	ldr	r0, =MPU_RBAR
	adr	r1, regions
	ldm	r1, {r1-r4}
	stm	r0, {r1-r4}
	ldr	r0, =MPU_CTRL
	movs	r1, #ENABLE | PRIVDEFENA
	str	r1, [r0]

	ldr	r0, =ROOT_BYTES
	ldr	r0, [r0]
	ldr	r1, =root_end
	ldr	r2, [r1]
	rev	r2, r2
	add	r2, r0
	rev	r2, r2
	str	r2, [r1]

	/* Linux keeps using its device tree, and wants it in its own memory. */
	ldr	r0, =dt_blob_start
	ldr	r1, =dt_blob_end
	ldr	r2, =DEVICE_TREE
	mov	r3, r2
1:	ldr	r4, [r0], #4
	str	r4, [r3], #4
	cmp	r0, r1
	blo	1b

	movs	r0, #0
	mov	r1, #-1		/* No machine number. */
	ldr	pc, =KERNEL + 1

	.balign	4
regions:
	.word	REGION(0, 0x20000000), OPEN(22)
	.word	REGION(1, 0x21000000), OPEN(24)
	.pool

	.balign	8
#include "board.S"
