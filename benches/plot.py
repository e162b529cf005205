"""A log-log plot of time against the number of configurations, as SVG."""

import math
from dataclasses import dataclass

WIDTH, HEIGHT = 720, 420
LEFT, RIGHT, TOP, BOTTOM = 70, 700, 20, 370
# The powers of ten at the ends of the axes.
COUNTS = (1, 9)
SECONDS = (-4, 1)
COLOURS = {"fx": "#0072b2", "uuv": "#d55e00"}


@dataclass
class Line:
    label: str
    workload: str
    dashed: bool
    points: list[tuple[int, float]]

    def pen(self) -> str:
        dashes = ' stroke-dasharray="5 4"' if self.dashed else ""
        return f'stroke="{COLOURS[self.workload]}" stroke-width="2" fill="none"{dashes}'


def across(count: float) -> float:
    return LEFT + (RIGHT - LEFT) * (math.log10(count) - COUNTS[0]) / (
        COUNTS[1] - COUNTS[0]
    )


def up(seconds: float) -> float:
    return BOTTOM - (BOTTOM - TOP) * (math.log10(seconds) - SECONDS[0]) / (
        SECONDS[1] - SECONDS[0]
    )


def text(x: float, y: float, anchor: str, content: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{content}</text>'


def axes(deadline: float) -> list[str]:
    parts = [text((LEFT + RIGHT) / 2, HEIGHT - 10, "middle", "configurations")]
    for power in range(COUNTS[0], COUNTS[1] + 1):
        x = across(10**power)
        label = f'10<tspan dy="-5" font-size="10">{power}</tspan>'
        parts.append(f'<path d="M{x:.0f} {TOP}V{BOTTOM}" stroke="#e4e4e4"/>')
        parts.append(text(x, BOTTOM + 20, "middle", label))
    for power in range(SECONDS[0], SECONDS[1] + 1):
        y = up(10.0**power)
        label = f"{10.0 ** (power + 3):g} ms" if power < 0 else f"{10**power} s"
        parts.append(f'<path d="M{LEFT} {y:.0f}H{RIGHT}" stroke="#e4e4e4"/>')
        parts.append(text(LEFT - 8, y + 4, "end", label))
    parts.append(f'<path d="M{LEFT} {up(deadline):.0f}H{RIGHT}" stroke="#555"/>')
    parts.append(
        text(LEFT + 10, up(deadline) - 6, "start", f"the {deadline:g} s deadline")
    )
    return parts


def svg(lines: list[Line], deadline: float) -> str:
    size = f'width="{WIDTH}" height="{HEIGHT}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">',
        "<title>Time for one decision against the number of configurations</title>",
        f'<rect {size} fill="white"/>',
        *axes(deadline),
    ]
    for position, line in enumerate(lines):
        points = [(across(count), up(seconds)) for count, seconds in line.points]
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        colour = COLOURS[line.workload]
        parts.append(f'<polyline points="{path}" {line.pen()}/>')
        parts += [
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{colour}"/>'
            for x, y in points
        ]
        y = up(deadline) + 40 + 18 * position
        parts.append(f'<path d="M{LEFT + 10} {y - 4:.0f}h28" {line.pen()}/>')
        parts.append(text(LEFT + 46, y, "start", line.label))
    return "\n".join([*parts, "</svg>\n"])
