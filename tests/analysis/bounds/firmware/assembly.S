/* What only assembly does, in instructions that every Cortex-M has. cases.h explains the names. */
	.syntax	unified
	.thumb

	.macro	function name
	.balign	4
	.global	\name
	.type	\name, %function
\name:
	.endm

function reaches_by_a_return_address_of_its_own
	push	{r4, lr}
	adr	r2, 1f
	adds	r2, #1
	mov	lr, r2
	ldr	r1, =heavy
	bx	r1
	.balign	4
1:	pop	{r4, pc}
	.pool

function reaches_by_popping_a_function
	ldr	r1, =heavy
	push	{r1}
	pop	{pc}
	.pool

function reaches_past_a_label
	push	{r4, lr}
	.global	a_label
a_label:
	bl	heavy
	pop	{r4, pc}

function reaches_past_its_size
	push	{r4, lr}
	bl	light
	.size	reaches_past_its_size, . - reaches_past_its_size
function the_rest
	bl	heavy
	pop	{r4, pc}
	.size	the_rest, . - the_rest

function reaches_by_a_shared_tail
	push	{r4, lr}
	b	the_rest

function reaches_by_a_subroutine
	push	{r4, lr}
	bl	1f
	sub	sp, #64
	bl	1f
	add	sp, #64
	pop	{r4, pc}
1:	push	{r4, lr}
	bl	heavy
	pop	{r4, pc}

function reaches_by_skipping_instructions
	push	{r4, lr}
	ldr	r1, =two
	ldr	r1, [r1]
	movs	r2, #3
	ands	r1, r2
	lsls	r1, #1
	add	pc, r1
	nop
	b	1f
	b	1f
	b	2f
1:	pop	{r4, pc}
2:	bl	heavy
	pop	{r4, pc}
	.pool

function hides_in_a_table_without_a_symbol
	ldr	r1, =1f
	ldr	r2, =one
	ldr	r2, [r2]
	lsls	r2, #2
	ldr	r1, [r1, r2]
	bx	r1
	.pool
	.section .rodata
	.balign	4
1:	.word	light, heavy
	.type	next_table, %object
next_table:
	.word	light, light
	.size	next_table, 8
	.text

function hides_in_a_register_that_a_callee_should_keep
	push	{r4, lr}
	ldr	r4, =light
	bl	spoil
	blx	r4
	pop	{r4, pc}
function spoil
	ldr	r4, =heavy
	bx	lr
	.pool

function hides_by_pushing_in_a_loop
	mov	r2, sp
	movs	r1, #250
1:	push	{r0, r1}
	subs	r1, #1
	bne	1b
	mov	sp, r2
	bx	lr

function hides_by_changing_its_return_address
	push	{r4, lr}
	bl	skip_next
	pop	{r4, pc}
	bl	heavy
	pop	{r4, pc}
function skip_next
	mov	r1, lr
	adds	r1, #2
	bx	r1

function hides_in_instructions_written_as_data
	push	{r4, lr}
	.short	0xb0ff, 0xb0ff, 0xb0ff, 0xb0ff, 0x9000, 0xb07f, 0xb07f, 0xb07f, 0xb07f
	pop	{r4, pc}

function hides_by_returning_with_more_on_the_stack
	push	{r4, lr}
	bl	grow
	bl	heavy
	add	sp, #400
	pop	{r4, pc}
function grow
	sub	sp, #400
	bx	lr

function reaches_below_sp
	mov	r1, sp
	ldr	r2, =2000
	subs	r1, r2
	str	r0, [r1]
	bx	lr
	.pool
