// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The table of pieces: see pieces.h. */
#include "pieces.h"

#define HOLDER(state)	((state) & 0xff)
/* Distances are multiples of 8, so this shift keeps them clear of the holder. */
#define DISTANCE_SHIFT	5

/* What one load or store of several registers moves. */
struct four_words {
	unsigned int word[4];
};

struct two_words {
	unsigned int word[2];
};

static unsigned int smaller(unsigned int a, unsigned int b)
{
	return a < b ? a : b;
}

static unsigned int length(const struct mtss_piece *piece)
{
	return piece[1].start - piece->start;
}

static int is_closed(const struct mtss_piece *piece)
{
	return piece->state == MTSS_PIECE_PRESENT || piece->state == MTSS_PIECE_FIXED;
}

static int is_in_place(const struct mtss_piece *piece)
{
	return piece->state == HOLDER(piece->state);
}

static unsigned int home_of(const struct mtss_piece *piece)
{
	return piece->start + ((int)(piece->state & ~0xffU) >> DISTANCE_SHIFT);
}

static struct mtss_piece *end_of(const struct mtss_pieces *pieces)
{
	return pieces->piece + pieces->count;
}

/* Return the piece that holds @place, or the one that marks the end. */
static struct mtss_piece *piece_at(const struct mtss_pieces *pieces, unsigned int place)
{
	struct mtss_piece *low = pieces->piece, *high = end_of(pieces);

	while (low < high) {
		struct mtss_piece *middle = high - (unsigned int)(high - low) / 2;

		if (middle->start <= place)
			low = middle;
		else
			high = middle - 1;
	}
	return low;
}

/* Return the piece that starts at @place, splitting one if need be.  Later pieces move up. */
static struct mtss_piece *split(struct mtss_pieces *pieces, unsigned int place)
{
	struct mtss_piece *piece = piece_at(pieces, place), *each;

	if (piece->start == place)
		return piece;
	for (each = end_of(pieces); each >= piece; each--)
		each[1] = each[0];
	pieces->count++;
	piece[1].start = place;
	return piece + 1;
}

/* Join equal neighbours, from @first's lower end to @last's.  Later pieces move down. */
static void join(struct mtss_pieces *pieces, struct mtss_piece *first, struct mtss_piece *last)
{
	struct mtss_piece *end = end_of(pieces), *kept, *each;

	kept = first == pieces->piece ? first : first - 1;
	for (each = kept + 1; each <= last && each < end; each++)
		if (each->state != kept->state)
			*++kept = *each;
	if (kept + 1 == each)
		return;
	while (each <= end)
		*++kept = *each++;
	pieces->count = kept - pieces->piece;
}

static void join_at(struct mtss_pieces *pieces, unsigned int low, unsigned int high)
{
	join(pieces, piece_at(pieces, low), piece_at(pieces, high));
}

static void exchange_bytes(struct mtss_pieces *pieces, unsigned int a, unsigned int b,
			   unsigned int bytes)
{
	struct four_words *one = (void *)(pieces->base + a), *other = (void *)(pieces->base + b);
	struct four_words *end = one + bytes / sizeof(*one);

	while (one < end) {
		struct four_words kept = *one;

		*one++ = *other;
		*other++ = kept;
	}
	if (bytes % sizeof(*one)) {
		struct two_words kept = *(struct two_words *)one;

		*(struct two_words *)one = *(struct two_words *)other;
		*(struct two_words *)other = kept;
	}
	pieces->copied += 2 * bytes;
}

/* Make the bytes of [low, middle) and of [middle, high) change places. */
static void rotate_bytes(struct mtss_pieces *pieces, unsigned int low, unsigned int middle,
			 unsigned int high)
{
	while (low < middle && middle < high) {
		unsigned int bytes = smaller(middle - low, high - middle);

		exchange_bytes(pieces, low, middle, bytes);
		low += bytes;
		if (low == middle)
			middle += bytes;
	}
}

/* Return what @piece, of @bytes, becomes when its bytes are put at @start. */
static struct mtss_piece put_at(const struct mtss_pieces *pieces, struct mtss_piece piece,
				unsigned int bytes, unsigned int start)
{
	if (HOLDER(piece.state)) {
		if (is_in_place(&piece))
			pieces->moved(piece.state, piece.start, piece.start + bytes);
		piece.state += (piece.start - start) << DISTANCE_SHIFT;
	}
	piece.start = start;
	return piece;
}

/* Exchange stowed @bytes at @from with as many at @to.  Each lies within one piece. */
static void exchange(struct mtss_pieces *pieces, unsigned int from, unsigned int to,
		     unsigned int bytes)
{
	struct mtss_piece *source, *target, displaced;

	split(pieces, from + bytes);
	split(pieces, to + bytes);
	split(pieces, from);
	target = split(pieces, to);
	source = piece_at(pieces, from);
	if (target->state == MTSS_PIECE_FREE) {
		__builtin_memcpy(pieces->base + to, pieces->base + from, bytes);
		pieces->copied += bytes;
	} else {
		exchange_bytes(pieces, from, to, bytes);
	}
	displaced = put_at(pieces, *target, bytes, from);
	*target = put_at(pieces, *source, bytes, to);
	*source = displaced;
	join_at(pieces, from, from + bytes);
	join_at(pieces, to, to + bytes);
}

/* Move @bytes by less than their length.  The pieces in their way go to their other side. */
static void slide(struct mtss_pieces *pieces, unsigned int from, unsigned int to,
		  unsigned int bytes)
{
	unsigned int low = smaller(from, to), high = from + to - low + bytes;
	struct mtss_piece *first, *last, *each, moving;

	split(pieces, to < from ? from : from + bytes);
	first = split(pieces, low);
	last = split(pieces, high) - 1;
	rotate_bytes(pieces, low, to < from ? from : from + bytes, high);
	if (to < from) {
		unsigned int end = from;

		moving = put_at(pieces, *last, bytes, to);
		for (each = last; each > first; each--) {
			*each = put_at(pieces, each[-1], end - each[-1].start,
				       each[-1].start + bytes);
			end = each[-1].start;
		}
	} else {
		moving = put_at(pieces, *first, bytes, to);
		for (each = first; each < last; each++)
			*each = put_at(pieces, each[1], length(each + 1), each[1].start - bytes);
	}
	*each = moving;
	join(pieces, first, last + 1);
}

/* Move stowed @bytes of one piece to @to.  What lay there goes to where they were. */
static void move(struct mtss_pieces *pieces, unsigned int from, unsigned int to,
		 unsigned int bytes)
{
	if (from == to)
		return;
	if (from < to + bytes && to < from + bytes) {
		slide(pieces, from, to, bytes);
		return;
	}
	while (bytes) {
		unsigned int part = smaller(bytes, piece_at(pieces, to)[1].start - to);

		exchange(pieces, from, to, part);
		from += part;
		to += part;
		bytes -= part;
	}
}

/* Return the first stowed piece from @each on, by holder and then by home; or none. */
static struct mtss_piece *first_in_order(const struct mtss_pieces *pieces, struct mtss_piece *each)
{
	struct mtss_piece *best = 0;

	for (; each < end_of(pieces); each++) {
		if (!HOLDER(each->state))
			continue;
		if (!best || HOLDER(each->state) < HOLDER(best->state) ||
		    (HOLDER(each->state) == HOLDER(best->state) && home_of(each) < home_of(best)))
			best = each;
	}
	return best;
}

/* Put all stowed bytes in order at the low end, around those that cannot move. */
static void pack(struct mtss_pieces *pieces)
{
	unsigned int packed = 0;

	while (packed < end_of(pieces)->start) {
		struct mtss_piece *here = piece_at(pieces, packed), *next;
		unsigned int bytes;

		/* A stowed piece that began earlier has joined the one that was placed last. */
		if (is_closed(here) || (HOLDER(here->state) && here->start < packed)) {
			packed = here[1].start;
			continue;
		}
		next = first_in_order(pieces, here);
		if (!next)
			return;
		while (here < end_of(pieces) && !is_closed(here))
			here++;
		bytes = smaller(length(next), here->start - packed);
		move(pieces, next->start, packed, bytes);
		packed += bytes;
	}
}

/*
 * With n ranges, packing leaves at most 2n + 2 pieces.  Until it next ends, one
 * move or claim adds a few.  Changes add two for each present range, and packing
 * itself one for each stowed range and two for each other.  A range counts under
 * at most two of those heads, so 3n and a few entries are room enough.
 */
static void keep_room(struct mtss_pieces *pieces)
{
	if (pieces->count > pieces->capacity / 2 - 4)
		pack(pieces);
}

void mtss_pieces_clear(struct mtss_pieces *pieces, unsigned int bytes)
{
	pieces->piece[0] = (struct mtss_piece){ 0, MTSS_PIECE_FREE };
	pieces->piece[1] = (struct mtss_piece){ bytes, MTSS_PIECE_FIXED };
	pieces->count = 1;
	pieces->free = bytes;
}

void mtss_pieces_change(struct mtss_pieces *pieces, unsigned int low, unsigned int high,
			unsigned int from, unsigned int to)
{
	struct mtss_piece *first, *end, *each;
	unsigned int bytes = 0;

	if (low >= high)
		return;
	first = split(pieces, low);
	end = split(pieces, high);
	for (each = first; each < end; each++) {
		if (each->state == from) {
			each->state = to;
			bytes += length(each);
		}
	}
	if (from == MTSS_PIECE_FREE)
		pieces->free -= bytes;
	if (to == MTSS_PIECE_FREE)
		pieces->free += bytes;
	join(pieces, first, end);
}

/* Return the moved piece of @holder that has the lowest home, or none. */
static struct mtss_piece *lowest_moved(const struct mtss_pieces *pieces, unsigned int holder)
{
	struct mtss_piece *each, *best = 0;

	for (each = pieces->piece; each < end_of(pieces); each++)
		if (HOLDER(each->state) == holder && !is_in_place(each) &&
		    (!best || home_of(each) < home_of(best)))
			best = each;
	return best;
}

/* Working upwards keeps what is present in no more pieces than there are ranges. */
void mtss_pieces_fetch(struct mtss_pieces *pieces, unsigned int holder)
{
	for (;;) {
		struct mtss_piece *piece;
		unsigned int from, home, bytes;

		keep_room(pieces);
		piece = lowest_moved(pieces, holder);
		if (!piece)
			break;
		from = piece->start;
		home = home_of(piece);
		bytes = length(piece);
		move(pieces, from, home, bytes);
		mtss_pieces_change(pieces, 0, home + bytes, holder, MTSS_PIECE_PRESENT);
	}
	mtss_pieces_change(pieces, 0, end_of(pieces)->start, holder, MTSS_PIECE_PRESENT);
}

unsigned int mtss_pieces_missing(const struct mtss_pieces *pieces, unsigned int low,
				 unsigned int high)
{
	const struct mtss_piece *each = piece_at(pieces, low);
	unsigned int missing = 0;

	for (; low < high; low = (++each)->start) {
		if (each->state == MTSS_PIECE_FIXED)
			return ~0U;
		if (each->state != MTSS_PIECE_PRESENT)
			missing += smaller(each[1].start, high) - low;
	}
	return missing;
}

/* Return the longest free piece that lies outside [low, high), as a span. */
static struct mtss_span longest_free(const struct mtss_pieces *pieces, unsigned int low,
				     unsigned int high)
{
	struct mtss_span best = { 0, 0 };
	const struct mtss_piece *each;

	for (each = pieces->piece; each < end_of(pieces); each++) {
		struct mtss_span span = { each->start, each[1].start };

		if (each->state != MTSS_PIECE_FREE)
			continue;
		if (span.low < low)
			span.high = smaller(span.high, low);
		else if (span.low < high)
			span.low = smaller(span.high, high);
		if (span.high - span.low > best.high - best.low)
			best = span;
	}
	return best;
}

void mtss_pieces_claim(struct mtss_pieces *pieces, unsigned int low, unsigned int high)
{
	unsigned int place = low;

	keep_room(pieces);
	while (place < high) {
		const struct mtss_piece *piece = piece_at(pieces, place);
		unsigned int end = smaller(piece[1].start, high);

		/* Stacks grow downwards, so the low end of a gap is the last to be needed. */
		if (HOLDER(piece->state)) {
			struct mtss_span gap = longest_free(pieces, low, high);

			end = smaller(end, place + (gap.high - gap.low));
			exchange(pieces, place, gap.low, end - place);
		}
		mtss_pieces_change(pieces, place, end, MTSS_PIECE_FREE, MTSS_PIECE_PRESENT);
		place = end;
	}
}

struct mtss_span mtss_pieces_closed_below(const struct mtss_pieces *pieces, unsigned int high)
{
	const struct mtss_piece *each = piece_at(pieces, high) + 1;

	while (each-- > pieces->piece)
		if (each->start < high && is_closed(each))
			return (struct mtss_span){ each->start, smaller(each[1].start, high) };
	return (struct mtss_span){ 0, 0 };
}

unsigned int mtss_pieces_free_below(const struct mtss_pieces *pieces, unsigned int high)
{
	const struct mtss_piece *piece = piece_at(pieces, high ? high - 1 : 0);

	return piece->state == MTSS_PIECE_FREE ? piece->start : high;
}

unsigned int mtss_pieces_state(const struct mtss_pieces *pieces, unsigned int place)
{
	return piece_at(pieces, place)->state;
}

unsigned int mtss_pieces_locate(const struct mtss_pieces *pieces, unsigned int holder,
				unsigned int home)
{
	const struct mtss_piece *each;

	if (mtss_pieces_state(pieces, home) == holder)
		return home;
	for (each = pieces->piece; each < end_of(pieces); each++)
		if (HOLDER(each->state) == holder && home - home_of(each) < length(each))
			return each->start + (home - home_of(each));
	return home;
}
