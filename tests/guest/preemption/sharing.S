/* Uses r10 between its calls, in the form that GCC gives a function that is short of registers. */
#include "../common/function.h"

FUNCTION(subject_sharing)
	push	{r4, r5, sl, lr}
	mov	sl, r0
	mov	r4, sl
	ldr	sl, [sp, #8]
	CALL(r1)
	str	sl, [sp, #8]
	mov	sl, r4
	add	r0, r0, sl
	pop	{r4, r5, sl, lr}
	bx	lr
END(subject_sharing)
