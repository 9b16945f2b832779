/*
 * The files beside this one are the least kernel that can drive the plugin, for each board. A
 * test's script follows one. It starts privileged, and changes mode with `user` and `kernel`.
 */
/* clang-format off */
#include <linux/mtss.h>

	.syntax	unified
	.equ	SWITCH, 1
	.equ	JOIN, 2
	.equ	LEAVE, 3
	.equ	AREA, 4
	.equ	AREA_END, 5
	.equ	RUN, 6
	.equ	EXTEND, 7
	.equ	REVOKE, 8
	.equ	OUTPUT, 9
	.equ	STOW, 11
	.equ	FETCH, 12

.macro	probe event, a, b=0, c=0
	set	r0, \event
	set	r1, \a
	set	r2, \b
	set	r3, \c
	bl	mtss_probe
.endm
