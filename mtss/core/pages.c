// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The page allocator: see pages.h. */
#include "pages.h"

/* Return the first page of the lowest @count free ones, which may end beyond the lendable. */
static unsigned int lowest_fit(struct mtss_area *area, unsigned int count)
{
	const unsigned char *map = area->owner;
	unsigned int first = area->first_free;
	unsigned int high = area->high;
	unsigned int last, page;

	while (first < high && map[first] != MTSS_FREE_PAGE)
		area->first_free = ++first;
	last = first + count - 1;

	/* Try each place from its far end, so that one lent page rules out many. */
	for (;;) {
		while (last < high && map[last] != MTSS_FREE_PAGE)
			last += count;
		/* The page below the overflow pointer is lent, and all from there up are free. */
		if (last >= high)
			return high;
		first = last + 1 - count;
		for (page = last; page > first && map[page - 1] == MTSS_FREE_PAGE; page--)
			continue;
		if (page == first)
			return first;
		last = page + count - 1;
	}
}

int mtss_pages_find(struct mtss_area *area, unsigned int least, unsigned int most,
		    struct mtss_extent *found)
{
	unsigned int first = lowest_fit(area, least);
	unsigned int end = area->lendable, page;

	if (first + least > end)
		return 0;
	if (end - first > most)
		end = first + most;
	if (first < area->high) {
		for (page = first + least; page < end && area->owner[page] == MTSS_FREE_PAGE; page++)
			continue;
		end = page;
	}

	found->area = area;
	found->first = first;
	found->count = end - first;
	return 1;
}

/* Rank, then policy; the lowest is best.  An area's bytes fit 28 bits. */
static unsigned int score_of(const struct mtss_area *area, enum mtss_lender policy)
{
	unsigned int score = area->lent << area->shift;

	if (policy == MTSS_MOST_FREE)
		score += 0xfffffff - (area->lendable << area->shift);
	return score | area->rank << 28;
}

int mtss_pages_choose(struct mtss_area *areas, enum mtss_lender policy,
		      unsigned int bytes, unsigned int spare, struct mtss_extent *found)
{
	unsigned int best = ~0U;
	struct mtss_extent ignored;
	struct mtss_area *area;

	for (area = areas; area; area = area->next) {
		unsigned int score, least;

		if (area->lendable <= area->lent)
			continue;
		if ((area->lendable - area->lent) << area->shift < bytes)
			continue;
		score = score_of(area, policy);
		least = mtss_pages_for(area, bytes);
		if (score >= best) {
			if (policy == MTSS_FEWEST_LENT_SLOWLY)
				mtss_pages_find(area, least, least, &ignored);
		} else if (mtss_pages_find(area, least, least + (spare >> area->shift), found)) {
			if (!score && policy == MTSS_FEWEST_LENT)
				return 1;
			best = score;
		}
	}
	return best != ~0U;
}

int mtss_pages_free_below(const struct mtss_area *area, unsigned int page,
			  unsigned int count)
{
	if (count > page)
		return 0;
	while (count--)
		if (area->owner[--page] != MTSS_FREE_PAGE)
			return 0;
	return 1;
}

void mtss_pages_take(const struct mtss_extent *extent, unsigned char owner)
{
	struct mtss_area *area = extent->area;
	unsigned int end = extent->first + extent->count;
	unsigned char *map = area->owner;
	unsigned int page;

	for (page = extent->first; page < end; page++)
		map[page] = owner;
	area->lent += extent->count;
	if (area->high < end)
		area->high = end;
	if (area->first_free == extent->first)
		area->first_free = end;
}

unsigned int mtss_pages_give(const struct mtss_extent *extent, unsigned char owner)
{
	struct mtss_area *area = extent->area;
	unsigned int end = extent->first + extent->count;
	unsigned char *map = area->owner;
	unsigned int page, freed = 0;

	for (page = extent->first; page < end; page++) {
		if (map[page] == owner) {
			map[page] = MTSS_FREE_PAGE;
			freed++;
		}
	}
	area->lent -= freed;
	if (area->first_free > extent->first)
		area->first_free = extent->first;

	if (!area->lent)
		page = 0;
	else if (end == area->high && freed == extent->count)
		page = extent->first;
	else
		page = area->high;
	while (page && map[page - 1] == MTSS_FREE_PAGE)
		page--;
	area->high = page;
	return freed;
}
