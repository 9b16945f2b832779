/*
 * A model of one checked task, instruction by instruction, while the kernel lends its memory to
 * others and sends it signals between any two instructions.
 *
 * It asserts the invariant of mtss/arch/arm/morestack.S: the task touches only cells that it
 * owns, and a cell that holds something of the task's is never taken from it.
 *
 * Each segment has an area of its own: segment 0 is the task's stack, and the rest are borrowed. The task
 * owns the cells from bottom[segment] up to the segment's header. All lower ones are the other tasks'.
 *
 * Each -DWITHOUT_... takes out one protection.
 */

#define SEGMENTS 3
#define CELLS    9  /* of an area, the header included */
#define DEPTH    3  /* frames, moves and signals that are open at once */
#define RED_ZONE 1
#define GUARD    2
#define MARGIN   (GUARD + RED_ZONE)
#define ROLLED   1  /* what a callee without a check uses below its caller's frame */
#define SMALL    2  /* needs, ROLLED included: one that a bare check covers, and one that not */
#define LARGE    4
#define SIGNAL_FRAME 1
#define NOWHERE  99 /* the limit of the segment that stands for "none" */

#define HEADER(segment) (((segment) + 1) * CELLS - 1)
#define LIMIT(segment)  (bottom[segment] + MARGIN)

mtype = {
    Body, Compare, Branch, Build, Leaf,                 /* compiled code */
    Push, Enter, Test, InPlace, LoadNext, LoadLimit, Fit, Store, EnterCommit, Trap,
    Leave, LeaveStore, LeaveLimit, LeaveCommit, Pop,    /* __morestack */
    Frame, Move, Signal                                 /* what is open */
};

/* The task's registers. */
mtype pc = Body;
byte sp = HEADER(0), sl = MARGIN, fp, need;
bool passed;
byte saved_limit; /* the word in a leaf's frame */

/* Its chain: the segments up to `now` are live, and the others up to `last` are cached. */
byte now, last;
byte bottom[SEGMENTS], resume_sp[SEGMENTS];

/* What it will return to. */
typedef Open {
    mtype kind, then_pc;
    byte then_sp, then_sl, then_need, then_run, then_saved;
    bool then_passed
};
Open open[DEPTH];
byte depth;

/* Owned by the model, not by the code: the lowest cell of each segment that holds something. */
byte used[SEGMENTS];

#define RUN_OF(cell) ((cell) / CELLS)
#define OWNS(cell)   (RUN_OF(cell) <= last && (cell) >= bottom[RUN_OF(cell)])

/* Write `cells` cells below sp. */
inline touch(cells) {
    assert(sp >= cells && RUN_OF(sp - cells) == RUN_OF(sp) && OWNS(sp - cells))
}

inline set_sp(value) {
    sp = value;
    used[RUN_OF(sp)] = sp
}

inline begin(what) {
    open[depth].kind = what;
    open[depth].then_sp = sp;
    depth++
}

inline forget() {
    depth--;
    open[depth].kind = 0; open[depth].then_pc = 0; open[depth].then_sp = 0;
    open[depth].then_sl = 0; open[depth].then_need = 0; open[depth].then_run = 0;
    open[depth].then_saved = 0; open[depth].then_passed = false
}

#define TOP open[depth - 1]

/* The core: segments.c. */

#ifdef WITHOUT_ENTER_RESTART
#define ENTERING false
#else
#define ENTERING (pc == Test || pc == LoadNext || pc == LoadLimit || pc == Fit || pc == Store || \
                  pc == EnterCommit)
#endif

#ifdef WITHOUT_LEAVE_RESTART
#define LEAVING false
#else
#define LEAVING (pc == LeaveStore || pc == LeaveLimit || pc == LeaveCommit)
#endif

inline settle() {
    if
    :: ENTERING -> now = (pc == EnterCommit -> now - 1 : now); pc = Enter; sl = LIMIT(now); fp = 0
    :: LEAVING -> now = fp; pc = Leave; sl = LIMIT(now); fp = 0
    :: else
    fi
}

inline drop_cached() {
    do
    :: last > now -> assert(used[last] == 0); bottom[last] = 0; resume_sp[last] = 0; last--
    :: else -> break
    od
}

inline set_limit() {
#ifdef WITHOUT_SAVED_LIMIT
    sl = (pc == Leaf -> sl : LIMIT(now))
#else
    if
    :: pc == Leaf -> saved_limit = LIMIT(now)
    :: else -> sl = LIMIT(now)
    fi
#endif
}

/* What the task keeps below sp: the table of ranges, or else the guard. */
#ifdef WITHOUT_GUARD
#define BLANKET RED_ZONE
#else
#define BLANKET MARGIN
#endif

#ifdef WITHOUT_CLAIMS
#define KEPT BLANKET
#else
#define CLAIMING (pc == Compare || pc == Branch || pc == InPlace || pc == Build)
#define KEPT (CLAIMING && need > GUARD -> need + RED_ZONE : BLANKET)
#endif

#define FLOOR_AT(segment, pointer, kept) \
    ((pointer) < bottom[segment] + (kept) || (pointer) > HEADER(segment) -> bottom[segment] : (pointer) - (kept))
#define FLOOR(segment) \
    ((segment) == now -> FLOOR_AT(segment, sp, KEPT) : FLOOR_AT(segment, resume_sp[(segment) + 1] + RED_ZONE, BLANKET))

/* Open the next segment, with room for `cells` and, perhaps, the rest of its area. */
inline borrow(cells) {
    last++;
    if
    :: bottom[last] = HEADER(last) - cells - RED_ZONE
    :: bottom[last] = last * CELLS
    fi
}

active proctype task() {
end:
    do
    /* Compiled code. */
    :: atomic { pc == Body && depth < DEPTH -> if :: need = SMALL :: need = LARGE fi; pc = Compare }
    :: d_step { pc == Body && depth > 0 && TOP.kind == Frame -> touch(ROLLED) }
    :: d_step { pc == Body && depth > 0 && TOP.kind == Frame ->
                set_sp(TOP.then_sp); pc = TOP.then_pc; forget() }
    :: d_step { pc == Compare -> passed = (sp + GUARD >= sl + need); pc = Branch }
    :: d_step { pc == Branch -> pc = (passed -> Build : Push); passed = false }
    :: d_step { pc == Build ->
                touch(need - ROLLED);
                open[depth].then_pc = (sp == HEADER(now) && now > 0 && depth > 0 &&
                                       TOP.kind == Move -> Leave : Body);
                begin(Frame); set_sp(sp - need + ROLLED); need = 0; pc = Body }
    :: d_step { pc == Body && depth > 0 && TOP.kind == Frame -> saved_limit = sl; sl = 0; pc = Leaf }
    :: d_step { pc == Leaf -> sl = saved_limit; saved_limit = 0; pc = Body }

    /* __morestack. */
    :: d_step { pc == Push -> touch(RED_ZONE); set_sp(sp - RED_ZONE); pc = Enter }
    :: d_step { pc == Enter -> passed = (sp + RED_ZONE + GUARD >= sl + need); pc = Test }
    :: d_step { pc == Test -> pc = (passed -> InPlace : LoadNext); passed = false }
    :: d_step { pc == InPlace -> set_sp(sp + RED_ZONE); pc = Build }
    :: d_step { pc == LoadNext -> fp = (last > now -> now + 1 : 0); pc = LoadLimit }
    :: d_step { pc == LoadLimit ->
                assert(fp == 0 || OWNS(HEADER(fp)));
                sl = (fp -> LIMIT(fp) : NOWHERE); pc = Fit }
    :: d_step { pc == Fit -> pc = (HEADER(fp) + GUARD >= sl + need -> Store : Trap) }
    :: d_step { pc == Store && depth + 1 < DEPTH ->
                assert(OWNS(HEADER(fp))); resume_sp[fp] = sp; now = fp; pc = EnterCommit }
    :: d_step { pc == EnterCommit -> begin(Move); set_sp(HEADER(fp)); fp = 0; pc = Build }
    :: d_step { pc == Leave -> fp = RUN_OF(sp); assert(OWNS(HEADER(fp))); sl = 0; pc = LeaveStore }
    :: d_step { pc == LeaveStore -> now = fp - 1; pc = LeaveLimit }
    :: d_step { pc == LeaveLimit -> sl = LIMIT(fp - 1); pc = LeaveCommit }
    :: d_step { pc == LeaveCommit ->
                used[fp] = 0; fp = 0; set_sp(TOP.then_sp); forget(); pc = Pop }
    :: d_step { pc == Pop -> assert(OWNS(sp)); set_sp(sp + RED_ZONE); pc = Body }

    /* Its system calls. The kernel extends the current segment, or finds a next one. */
    :: d_step { pc == Trap && bottom[now] > now * CELLS ->
                drop_cached(); bottom[now] = now * CELLS; sl = LIMIT(now); fp = 0; pc = Enter }
    :: atomic { pc == Trap && now + 1 < SEGMENTS ->
                drop_cached(); borrow(need); fp = last; pc = LoadLimit }
    :: d_step { pc == Body && depth > 0 && TOP.kind == Signal ->
                if
                :: TOP.then_run < now -> used[now] = 0; now--
                :: else
                fi;
                drop_cached();
                set_sp(TOP.then_sp); pc = TOP.then_pc; sl = TOP.then_sl; need = TOP.then_need;
                passed = TOP.then_passed; saved_limit = TOP.then_saved; forget();
#ifndef WITHOUT_LIMIT_AFTER_SIGNAL
                set_limit()
#endif
              }
    od
}

/* Another task overflows: search.c. It takes cached segments, and any cells below a floor. */
active proctype neighbour() {
    byte victim, floor;
end:
    do
    :: atomic {
        settle();
        drop_cached();
        select(victim : 0 .. now);
        floor = FLOOR(victim);
        if
        :: floor > bottom[victim] -> bottom[victim] = floor
        :: floor > bottom[victim] -> bottom[victim]++
        :: skip
        fi;
        assert(used[victim] == 0 || bottom[victim] <= used[victim]);
#ifndef WITHOUT_NEW_LIMIT
        if
        :: victim == now -> set_limit()
        :: else
        fi;
#endif
        victim = 0; floor = 0
    }
    od
}

/* A signal arrives: signal.c. Its handler is any code, and may be interrupted in turn. */
active proctype signals() {
    byte below;
end:
    do
    :: atomic {
        depth < DEPTH &&
        now + 1 < SEGMENTS ->
        settle();
        drop_cached();
#ifdef WITHOUT_CLAIM_UNDER_SIGNAL
        below = sp;
#else
        below = FLOOR(now) + MARGIN;
        below = (below < sp -> below : sp);
#endif
        open[depth].then_pc = pc; open[depth].then_sl = sl; open[depth].then_need = need;
        open[depth].then_passed = passed; open[depth].then_saved = saved_limit;
        open[depth].then_run = now;
        begin(Signal);
        if
        :: below >= bottom[now] + RED_ZONE + SIGNAL_FRAME -> sp = below
        :: else -> borrow(SIGNAL_FRAME); now++; resume_sp[now] = below - RED_ZONE; sp = HEADER(now)
        fi;
        touch(SIGNAL_FRAME);
        set_sp(sp - SIGNAL_FRAME);
        sl = LIMIT(now); pc = Body; need = 0; passed = false; saved_limit = 0; fp = 0; below = 0
    }
    od
}
