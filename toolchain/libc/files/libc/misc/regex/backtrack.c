/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * A second matcher, for the patterns on which uClibc-ng's own gives wrong answers or never
 * returns: those with a back-reference, an anchor in the middle, or a repeated part that can be
 * empty.  regex.c includes this file.
 *
 * It walks regcomp's graph of nodes depth first, with its stack on the heap.  The longest match
 * wins, and among those the first that is found, which prefers to repeat and prefers the left
 * alternative.  It remembers the forks that it has been at, so without back-references its time
 * is at most the pattern's length times the text's.
 */

/* A back-reference is \1 to \9. */
#define REFERABLE_GROUPS 9
/* With back-references there can be too many states to remember.  Their table has these sizes. */
#define FEWEST_SLOTS 256
#define MOST_SLOTS   32768
/* A key is in one of this many slots, from the one that its hash names. */
#define PROBES 8
#define UNSET  (-1)

/* A group's registers.  START and END are of its last whole match. */
enum { GROUP_START, GROUP_END, GROUP_OPENED, GROUP_REGISTERS };

/* What to do on the way back: put `value` in a register, or go to node ~what at that position. */
struct trail_entry {
    int what, value;
};

struct walk {
    const regex_t *pattern;
    const re_dfa_t *graph;
    const unsigned char *text;
    int length, stop, flags;

    /*
     * Those of each group, then `padded`, then one for each node.  That of a loop is twice
     * the position at which its current round began, plus 1 in the first round.
     */
    int *registers;
    /* It is 1 once an empty round has followed other rounds: see pad(). */
    int *padded;
    struct trail_entry *trail;
    size_t depth, trail_room;

    /* Without back-references: a bit for each node, at each position from `seen_from` on. */
    unsigned char *seen;
    size_t seen_bytes, seen_room;
    int seen_from;
    /* With them: a hash table of keys.  Once it cannot grow, a new key replaces an old one. */
    int *recent;
    size_t slots, forks;

    /* The best match so far. */
    int best_end, best_padded;
    size_t wanted;
    regmatch_t *groups;
    bool out_of_memory;
};

/* Leaves in node_idx, which has no use yet, whether the subtree can match no text. */
static reg_errcode_t note_empty_loops(void *graph, bin_tree_t *node)
{
    bool left = !node->left || node->left->node_idx;
    bool right = !node->right || node->right->node_idx;

    /* x? and x{0,2} are made of alternatives that have no right side. */
    if (left &&
        (node->token.type == OP_DUP_ASTERISK || (node->token.type == OP_ALT && !node->right)))
        ((re_dfa_t *)graph)->backtracks = 1;
    if (node->token.type == CONCAT)
        node->node_idx = left && right;
    else if (node->token.type == OP_ALT)
        node->node_idx = left || right;
    else
        node->node_idx = IS_EPSILON_NODE(node->token.type) != 0;
    return REG_NOERROR;
}

/* Whether there is an anchor other than a ^ or a $ around the whole pattern. */
static bool has_inner_anchor(const re_dfa_t *graph)
{
    const bin_tree_t *body = graph->str_tree->left, *last = body;

    while (last && last->token.type == CONCAT)
        last = last->right;
    for (int node = 0; node < (int)graph->nodes_len; node++) {
        const re_token_t *token = &graph->nodes[node];

        if (token->type == ANCHOR &&
            !(token->opr.ctx_type == LINE_FIRST && node == graph->init_node) &&
            !(token->opr.ctx_type == LINE_LAST && node == last->node_idx))
            return true;
    }
    return false;
}

static int folded_at(const struct walk *walk, int at)
{
    int c = walk->text[at];

    if (walk->pattern->translate)
        c = walk->pattern->translate[c];
    return walk->pattern->syntax & RE_ICASE ? toupper(c) : c;
}

static bool accepts(const struct walk *walk, const re_token_t *token, int c)
{
    if (token->type == CHARACTER)
        return c == token->opr.c;
    if (token->type == SIMPLE_BRACKET)
        return bitset_contain(token->opr.sbcset, c);
    if (c == '\n')
        return walk->graph->syntax & RE_DOT_NEWLINE;
    return c || !(walk->graph->syntax & RE_DOT_NOT_NULL);
}

static unsigned context_at(const struct walk *walk, int at)
{
    int c;

    if (at < 0)
        return CONTEXT_BEGBUF | (walk->flags & REG_NOTBOL ? 0 : CONTEXT_NEWLINE);
    if (at == walk->length)
        return CONTEXT_ENDBUF | (walk->flags & REG_NOTEOL ? 0 : CONTEXT_NEWLINE);
    c = folded_at(walk, at);
    if (IS_WORD_CHAR(c))
        return CONTEXT_WORD;
    return c == '\n' && walk->pattern->newline_anchor ? CONTEXT_NEWLINE : 0;
}

static bool anchor_holds(const struct walk *walk, unsigned anchor, int at)
{
    unsigned before = context_at(walk, at - 1), after = context_at(walk, at);

    return !NOT_SATISFY_PREV_CONSTRAINT(anchor, before) &&
           !NOT_SATISFY_NEXT_CONSTRAINT(anchor, after);
}

static int *registers_of(const struct walk *walk, int group)
{
    return walk->registers + GROUP_REGISTERS * group;
}

/* Moves *at past another copy of the group's text, if one is there. */
static bool skip_copy(const struct walk *walk, const int *group, int *at)
{
    if (group[GROUP_END] == UNSET || group[GROUP_END] - group[GROUP_START] > walk->stop - *at)
        return false;
    for (int from = group[GROUP_START]; from < group[GROUP_END]; from++)
        if (folded_at(walk, from) != folded_at(walk, (*at)++))
            return false;
    return true;
}

static void push_trail(struct walk *walk, int what, int value)
{
    if (walk->depth == walk->trail_room) {
        size_t room = 2 * walk->trail_room + 32;
        struct trail_entry *trail = re_realloc(walk->trail, struct trail_entry, room);

        if (!trail) {
            walk->out_of_memory = true;
            return;
        }
        walk->trail = trail;
        walk->trail_room = room;
    }
    walk->trail[walk->depth++] = (struct trail_entry){what, value};
}

static void set_register(struct walk *walk, int *place, int value)
{
    if (*place != value)
        push_trail(walk, place - walk->registers, *place);
    *place = value;
}

static bool first_time_at(struct walk *walk, int node, int at)
{
    uint64_t bit = (uint64_t)(at - walk->seen_from) * walk->graph->nodes_len + node;
    size_t byte = bit / CHAR_BIT;
    int mask = 1 << bit % CHAR_BIT;

    if (bit / CHAR_BIT >= walk->seen_room) {
        size_t room = 2 * byte + 64;
        unsigned char *seen = bit / CHAR_BIT < INT_MAX / 2 ? realloc(walk->seen, room) : NULL;

        if (!seen) {
            walk->out_of_memory = true;
            return false;
        }
        walk->seen = seen;
        walk->seen_room = room;
    }
    while (walk->seen_bytes <= byte)
        walk->seen[walk->seen_bytes++] = 0;
    if (walk->seen[byte] & mask)
        return false;
    walk->seen[byte] |= mask;
    return true;
}

/* Forgets the forks if all of them lie before `start`, so that a long text needs little memory. */
static void forget_before(struct walk *walk, int start)
{
    if ((uint64_t)(start - walk->seen_from) * walk->graph->nodes_len >=
        (uint64_t)walk->seen_bytes * CHAR_BIT) {
        walk->seen_from = start;
        walk->seen_bytes = 0;
    }
}

/* Replaces the table by a larger, empty one, if there is memory for it. */
static void enlarge_table(struct walk *walk, size_t key_bytes)
{
    size_t slots = walk->slots ? 2 * walk->slots : FEWEST_SLOTS;
    int *table = slots <= MOST_SLOTS ? calloc(slots + PROBES, key_bytes) : NULL;

    if (table) {
        free(walk->recent);
        walk->recent = table;
        walk->slots = slots;
    }
}

static bool add_key(struct walk *walk, const int *key, size_t length)
{
    size_t bytes = length * sizeof *key;
    uint32_t hash = 0;
    int *slot;

    if (!walk->recent)
        enlarge_table(walk, bytes);
    if (!walk->recent) {
        walk->out_of_memory = true;
        return false;
    }
    for (size_t i = 0; i < length; i++)
        hash = ((hash ^ hash >> 15) + key[i]) * 0x9e3779b1u;
    slot = walk->recent + (hash >> 16 & (walk->slots - 1)) * length;
    for (int probe = 0; probe < PROBES; probe++, slot += length) {
        if (!*slot) {
            memcpy(slot, key, bytes);
            return true;
        }
        if (!memcmp(slot, key, bytes))
            return false;
    }
    memcpy(slot - (1 + walk->forks % PROBES) * length, key, bytes);
    enlarge_table(walk, bytes);
    return true;
}

/* With back-references, the way on also depends on the groups that they name. */
static bool first_time_lately(struct walk *walk, int node, int at)
{
    int key[3 + GROUP_REGISTERS * REFERABLE_GROUPS];
    size_t length = 0;

    /* A short search is over before the table would pay. */
    if (++walk->forks < FEWEST_SLOTS)
        return true;
    /* An empty slot starts with 0. */
    key[length++] = node + 1;
    key[length++] = at;
    key[length++] = *walk->padded;
    for (int group = 0; group < REFERABLE_GROUPS; group++)
        for (int i = 0; walk->graph->used_bkref_map >> group & 1 && i < GROUP_REGISTERS; i++)
            key[length++] = registers_of(walk, group)[i];
    return add_key(walk, key, length);
}

static bool is_new_state(struct walk *walk, int node, int at)
{
    return walk->graph->nbackref ? first_time_lately(walk, node, at)
                                 : first_time_at(walk, node, at);
}

/*
 * Returns whether an empty round may follow other rounds.  It only empties the groups in it, so
 * it is a last resort for a back-reference.
 */
static bool pad(struct walk *walk)
{
    if (walk->graph->nbackref)
        set_register(walk, walk->padded, 1);
    return walk->graph->nbackref;
}

/* The steps below return the next node, or UNSET at a dead end. */

static int step_at_fork(struct walk *walk, int node, int at)
{
    const re_node_set *ways = &walk->graph->edests[node];

    if (!is_new_state(walk, node, at))
        return UNSET;
    if (ways->nelem > 1)
        push_trail(walk, ~ways->elems[1], at);
    return ways->elems[0];
}

/* A loop's first way is its body, and its second the way out. */
static int step_at_loop(struct walk *walk, int node, int at)
{
    int *round = walk->padded + 1 + node, previous = *round;

    set_register(walk, round, UNSET);
    if (previous != UNSET && previous / 2 == at) {
        /* An empty round is the last. */
        return previous % 2 || pad(walk) ? walk->graph->edests[node].elems[1] : UNSET;
    }
    node = step_at_fork(walk, node, at);
    set_register(walk, round, 2 * at + (previous == UNSET));
    return node;
}

static void open_group(struct walk *walk, const re_token_t *token, int at)
{
    int *group = registers_of(walk, token->opr.idx);

    set_register(walk, group + GROUP_OPENED, at);
    /* No reference can see the last match any more.  Without it, more states are equal. */
    if (walk->graph->nbackref) {
        set_register(walk, group + GROUP_START, UNSET);
        set_register(walk, group + GROUP_END, group[GROUP_END] == at ? at : UNSET);
    }
}

static bool close_group(struct walk *walk, const re_token_t *token, int at)
{
    int *group = registers_of(walk, token->opr.idx);

    /* x+ is xx*, so an optional copy of a group can be an empty round that follows others. */
    if (token->opt_subexp && group[GROUP_OPENED] == at && group[GROUP_END] == at && !pad(walk))
        return false;
    set_register(walk, group + GROUP_START, group[GROUP_OPENED]);
    set_register(walk, group + GROUP_END, at);
    set_register(walk, group + GROUP_OPENED, UNSET);
    return true;
}

static void note_match(struct walk *walk, int end)
{
    const int *merged = walk->graph->subexp_map;

    if (end < walk->best_end || (end == walk->best_end && *walk->padded >= walk->best_padded))
        return;
    walk->best_end = end;
    walk->best_padded = *walk->padded;
    for (size_t i = 0; i + 1 < walk->wanted; i++) {
        regmatch_t match = {UNSET, UNSET};

        if (i < walk->pattern->re_nsub) {
            /* regcomp makes one group of ((x)). */
            const int *group = registers_of(walk, merged ? merged[i] : (int)i);

            match = (regmatch_t){group[GROUP_START], group[GROUP_END]};
        }
        walk->groups[i + 1] = match;
    }
}

static int step(struct walk *walk, int node, int *at)
{
    const re_dfa_t *graph = walk->graph;
    const re_token_t *token = &graph->nodes[node];

    switch (token->type) {
    case END_OF_RE:
        note_match(walk, *at);
        return UNSET;
    case OP_ALT:
        return step_at_fork(walk, node, *at);
    case OP_DUP_ASTERISK:
        return step_at_loop(walk, node, *at);
    case OP_OPEN_SUBEXP:
        open_group(walk, token, *at);
        return graph->edests[node].elems[0];
    case OP_CLOSE_SUBEXP:
        return close_group(walk, token, *at) ? graph->edests[node].elems[0] : UNSET;
    case ANCHOR:
        return anchor_holds(walk, token->opr.ctx_type, *at) ? graph->edests[node].elems[0] : UNSET;
    case OP_BACK_REF:
        return skip_copy(walk, registers_of(walk, token->opr.idx), at) ? graph->nexts[node] : UNSET;
    default:
        if (*at >= walk->stop || !accepts(walk, token, folded_at(walk, *at)))
            return UNSET;
        ++*at;
        return graph->nexts[node];
    }
}

static bool cannot_improve(const struct walk *walk)
{
    return walk->best_end != UNSET &&
           (!walk->wanted || (walk->best_end == walk->stop && !walk->best_padded));
}

/* Tries every way from one position.  If none matches, the registers are as they were. */
static void walk_from(struct walk *walk, int at)
{
    push_trail(walk, ~walk->graph->init_node, at);
    while (walk->depth && !walk->out_of_memory && !cannot_improve(walk)) {
        struct trail_entry entry = walk->trail[--walk->depth];

        if (entry.what >= 0) {
            walk->registers[entry.what] = entry.value;
            continue;
        }
        at = entry.value;
        for (int node = ~entry.what; node != UNSET && !walk->out_of_memory;)
            node = step(walk, node, &at);
    }
}

/* Takes and returns what re_search_internal does. */
static __attribute_noinline__ reg_errcode_t search_by_backtracking(const regex_t *pattern,
                                                                   const char *text, int length,
                                                                   int start, int range, int stop,
                                                                   size_t wanted,
                                                                   regmatch_t groups[], int flags)
{
    struct walk walk = {
        .pattern = pattern,
        .graph = (const re_dfa_t *)pattern->buffer,
        .text = (const unsigned char *)text,
        .length = length,
        .stop = stop < length ? stop : length,
        .flags = flags,
        .best_end = UNSET,
        .wanted = wanted,
        .groups = groups,
    };
    size_t count = GROUP_REGISTERS * pattern->re_nsub + 1 + walk.graph->nodes_len;
    int last = start + range;

    walk.registers = re_malloc(int, count);
    if (!walk.registers)
        return REG_ESPACE;
    for (size_t i = 0; i < count; i++)
        walk.registers[i] = UNSET;
    walk.padded = registers_of(&walk, pattern->re_nsub);
    *walk.padded = 0;

    /* A fork that led nowhere from one start leads nowhere from the next. */
    walk.seen_from = range < 0 ? last : start;
    for (;; start += range < 0 ? -1 : 1) {
        if (range >= 0)
            forget_before(&walk, start);
        walk_from(&walk, start);
        if (walk.best_end != UNSET || walk.out_of_memory || start == last)
            break;
    }
    free(walk.registers);
    free(walk.trail);
    free(walk.seen);
    free(walk.recent);

    if (walk.out_of_memory)
        return REG_ESPACE;
    if (walk.best_end == UNSET)
        return REG_NOMATCH;
    if (wanted)
        groups[0] = (regmatch_t){start, walk.best_end};
    return REG_NOERROR;
}
