"""The headline comparisons as an SVG: a bar for each median, and a line for its range."""
from html import escape

from bench.common import ROUNDS, Ratio

WIDTH, LEFT, BARS, TOP, STEP = 760, 240, 440, 44, 34


def draw(ratios: dict[str, Ratio]) -> str:
    scale = BARS / max(1.0, *(ratio.most for ratio in ratios.values()))
    bottom, even = TOP + STEP * len(ratios), LEFT + scale
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {bottom + 28}" font-family="sans-serif" '
             'font-size="13" fill="#24292f">', '<rect width="100%" height="100%" fill="#fff"/>',
             f'<text x="12" y="24" font-weight="bold">CPU time for a verify, where less is better: the median of '
             f'{ROUNDS} rounds, and their range</text>']
    for place, (label, ratio) in enumerate(ratios.items()):
        middle, end = TOP + STEP * place + STEP / 2, LEFT + scale * ratio.most
        parts += [f'<text x="{LEFT - 10}" y="{middle + 4}" text-anchor="end">{escape(label)}</text>',
                  f'<rect x="{LEFT}" y="{middle - 10}" width="{scale * ratio.median:.1f}" height="20" fill="#79b8f3"/>',
                  f'<path d="M{LEFT + scale * ratio.least:.1f} {middle}H{end:.1f}" stroke="#24292f"/>',
                  f'<text x="{max(end, even) + 8:.1f}" y="{middle + 4}">{ratio.median:.2f}x</text>']
    parts += [f'<path d="M{even:.1f} {TOP}V{bottom}" stroke="#57606a" stroke-dasharray="4 3"/>',
              f'<text x="{even:.1f}" y="{bottom + 16}" text-anchor="middle">the peer</text>', "</svg>"]
    return "\n".join(parts) + "\n"
