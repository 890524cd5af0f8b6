"""Five sums for each pulsar, which are all that F needs of its samples when the noise is white.

With c and s the weighted, damped cosine and sine and r the weighted residual, they are the sums of
r c, r s, c c, c s and s s. They do not depend on the source's position.
"""

import numpy as np

from pta_ringdown.kernels.compiled import inlined
from pta_ringdown.kernels.lane_math import DAMPING_TIMES, LOG2_E, exp2, phasor
from pta_ringdown.kernels.lanes import (
    PART,
    WIDTH,
    Floats,
    Lanes,
    fill,
    fill_part,
    fma,
    load,
    load_difference,
    load_part,
    load_part_difference,
    negative,
    prefetch,
    store,
    unpack_low,
    zero_where_negative,
)
from pta_ringdown.kernels.network import three_parts
from pta_ringdown.signals.ringdown.swarms.white_grid import Grid, rows_before
from pta_ringdown.signals.ringdown.swarms.white_segments import NODES, ROWS, Segments

Sums = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]
# Grades of sums. ROUGH ones stop early and read the packed table. DIRECT ones use no table.
ROUGH, FINE, DIRECT = range(3)
ROUGH_DAMPING_TIMES = 4.0


@inlined
def _sum_rows(grid: Grid, first: int, stop: int, start: int, rate: float, turns: float) -> Sums:
    """Sample by sample, between two flat indices of cells. Rate and turns are per tick."""
    rc = rs = cc = cs = ss = fill_part(0)
    for cell in range(first, stop, WIDTH):
        elapsed = load_part_difference(grid.tick, cell, start)
        envelope = exp2(fma(elapsed, rate, load_part(grid.log2_weight, cell)))
        c, s = phasor(zero_where_negative(elapsed, envelope), elapsed * turns)
        r = load_part(grid.residual, cell)
        rc, rs = fma(r, c, rc), fma(r, s, rs)
        cc, cs, ss = fma(c, c, cc), fma(c, s, cs), fma(s, s, ss)
    return rc, rs, cc, cs, ss


@inlined
def _template_at_nodes(
    segments: Segments,
    nodes: tuple[int, int],
    start: int,
    rate: float,
    turns: float,
    carrier: int,
    out: Floats,
) -> None:
    """Write Re z, Im z, Re z^2, Im z^2 and |z|^2 of the template z over its carrier."""
    first, stop = nodes
    stride = out.shape[1]
    carrier_turns = segments.lowest_carrier + carrier * segments.carrier_step
    for node in range(first, stop, WIDTH):
        elapsed = load_difference(segments.node_tick, node, start)
        phase = fma(elapsed, turns, load(segments.node_offset, node) * -carrier_turns)
        c, s = phasor(exp2(elapsed * rate), phase)
        store(out, node, c)
        store(out, node + stride, s)
        store(out, node + 2 * stride, fma(c, c, negative(s * s)))
        store(out, node + 3 * stride, (c + c) * s)
        store(out, node + 4 * stride, fma(c, c, s * s))


@inlined
def _add_packed(
    segments: Segments,
    block: int,
    span: tuple[int, int],
    carrier: int,
    z: Floats,
    out: Floats,
    at: int,
) -> None:
    """Add the segments to a block's five sums in `out`, roughly: with half the bytes to read."""
    packed, power = segments.packed, segments.power
    blocks, nodes = power.shape[:2]
    rc, rs = load(out, at), load(out, at + WIDTH)
    real = imag = modulus = fill(0)
    for signed in range(span[0], span[1]):
        node, entry = np.uintp(signed), ((carrier * blocks + block) * nodes + signed) * 2 * WIDTH
        for line in range(2):  # of the next block, since the table outgrows the CPU's caches
            prefetch(packed, entry + (2 * nodes + line) * WIDTH)
        a = load(packed, entry)
        b = unpack_low(a)
        rc = fma(negative(b), z[1, node], fma(a, z[0, node], rc))
        rs = fma(b, z[0, node], fma(a, z[1, node], rs))
        a = load(packed, entry + WIDTH)
        b = unpack_low(a)
        real = fma(negative(b), z[3, node], fma(a, z[2, node], real))
        imag = fma(b, z[2, node], fma(a, z[3, node], imag))
        modulus = fma(load(power, (block * nodes + signed) * WIDTH), z[4, node], modulus)
    store(out, at, rc)
    store(out, at + WIDTH, rs)
    at += 2 * WIDTH
    for twice in (modulus + real, imag, modulus - real):
        store(out, at, fma(twice, 0.5, load(out, at)))
        at += WIDTH


@inlined
def _add_segments(
    sums: Sums,
    segments: Segments,
    pulsar: int,
    span: tuple[int, int],
    carrier: int,
    z: Floats,
) -> Sums:
    power = segments.power
    blocks, nodes = power.shape[:2]
    rc, rs, cc, cs, ss = sums
    rc_more = rs_more = real = real_more = imag = imag_more = modulus = fill_part(0)
    block, part = pulsar // WIDTH, pulsar % WIDTH
    for signed in range(span[0], span[1]):
        node = np.uintp(signed)
        at = ((carrier * blocks + block) * nodes + signed) * 4 * WIDTH + part
        a = load_part(segments.moments, at)
        b, c, d = three_parts(segments.moments, at + WIDTH)
        rc, rc_more = fma(a, z[0, node], rc), fma(b, z[1, node], rc_more)
        rs, rs_more = fma(a, z[1, node], rs), fma(b, z[0, node], rs_more)
        real, real_more = fma(c, z[2, node], real), fma(d, z[3, node], real_more)
        imag, imag_more = fma(c, z[3, node], imag), fma(d, z[2, node], imag_more)
        squares = load_part(power, (block * nodes + signed) * WIDTH + part)
        modulus = fma(squares, z[4, node], modulus)
    real = real - real_more
    return (
        rc - rc_more,
        rs + rs_more,
        fma(modulus + real, 0.5, cc),
        fma(imag + imag_more, 0.5, cs),
        fma(modulus - real, 0.5, ss),
    )


@inlined
def write_sums(
    grid: Grid,
    segments: Segments,
    first_time: int,
    damping: float,
    turns: float,
    grade: int,
    scratch: Floats,
    out: Floats,
    at: int,
) -> int:
    """Write (blocks, 5, 16) sums to `out`, from the flat index `at` on, and return their grade.

    `damping` is 1 / tau and `turns` the frequency, both per tick. Time is counted from the distinct
    time of index `first_time`, the first at or after t0, which makes F an exact staircase.
    """
    rows = grid.tick.shape[1]
    start, first_row = grid.distinct_tick[first_time], grid.first_row[first_time]
    tau, rate = 1 / damping, -LOG2_E * damping
    stop_row = rows_before(
        grid, start + tau * (ROUGH_DAMPING_TIMES if grade == ROUGH else DAMPING_TIMES)
    )
    # A steep decay interpolates badly, so segments begin only once it has made the error small.
    lead = min(max(2 * (segments.half_length - tau), 0), 4 * tau)
    first_segment = (rows_before(grid, start + lead) + ROWS - 1) // ROWS
    carrier = int((turns - segments.lowest_carrier) / segments.carrier_step + 0.5)
    nodes = (0, 0)
    if (
        grade != DIRECT
        and first_segment * ROWS + 2 < stop_row
        and 0 <= carrier < len(segments.moments)
    ):
        nodes = (first_segment * NODES, (stop_row + ROWS - 1) // ROWS * NODES)
        stop_row = first_segment * ROWS
        _template_at_nodes(segments, nodes, start, rate, turns, carrier, scratch)
    for pulsar in range(0, grid.pulsars, PART):
        block, part = pulsar // WIDTH, pulsar % WIDTH
        top = block * rows * WIDTH + part
        sums = _sum_rows(grid, top + first_row * WIDTH, top + stop_row * WIDTH, start, rate, turns)
        if nodes[1] and grade == FINE:
            sums = _add_segments(sums, segments, pulsar, nodes, carrier, scratch)
        for k in range(5):
            store(out, at + (5 * block + k) * WIDTH + part, sums[k])
    if nodes[1] and grade == ROUGH:
        for block in range(len(grid.tick)):
            _add_packed(segments, block, nodes, carrier, scratch, out, at + 5 * block * WIDTH)
    return DIRECT if (grade == FINE or stop_row == rows) and not nodes[1] else grade
