"""Published laws as their fields write them, each with the range of states that it means."""

from typing import NamedTuple


class Published(NamedTuple):
    flux: str
    low: float
    high: float
    """The jam, saturation or a full pipe; or for a law with no end, a large state."""
    storage: str | None = None
    queues: bool = False
    """Whether its flux is 0 at `high`, so that it can stand at a red light."""
    endless: bool = False
    """Whether nothing in the formula marks `high`."""
    ambiguous: bool = False
    """Whether the formula goes on past `high` in a way that another law might mean."""


def road(flux, jam):
    return Published(flux, 0, jam, queues=True)


def flood(water, oil, low=0.0, high=1.0, gravity="", ambiguous=True):
    """A fractional flow, from the mobilities in the normalised saturation S."""
    flux = f"0.1*({water}){gravity}/(({water}) + ({oil}))"
    scaled = flux.replace("S", f"((s - {low})/{round(high - low, 6)})")
    return Published(scaled, low, high, "0.2*s", ambiguous=ambiguous)


ANGLE = "(2*acos(1 - 2*y/0.6))"
SEGMENT = f"(0.6^2/8*({ANGLE} - sin({ANGLE})))"
SE = "((th - 0.078)/0.352)"

LAWS = {
    "Greenshields": road("30*k*(1 - k/0.15)", 0.15),
    "Greenberg": road("7.7*k*log(0.142/k)", 0.142),
    "Newell-Daganzo triangle": road("min(100*k, 20*(150 - k))", 150),
    "Daganzo's trapezoid": road("min(25*k, 0.5, 6*(1/7.5 - k))", 1 / 7.5),
    "Drew": road("90*k*(1 - (k/140)^1.5)", 140),
    "Pipes-Munjal": road("25*k*(1 - k/0.12)^2", 0.12),
    "Newell-Franklin": road("16.7*k*(1 - exp(-0.79/16.7*(1/k - 1/0.166)))", 0.166),
    "Del Castillo": road("2600*((4*k/150)^-20 + (1 - k/150)^-20)^(-1/20)", 150),
    "Del Castillo, nearly a triangle": road("0.7*((5*k/0.2)^-40 + (1 - k/0.2)^-40)^(-1/40)", 0.2),
    "Smulders": road("where(k < 27, 110*k*(1 - k/125), 110*27*(1 - k/125))", 125),
    "Kerner-Konhäuser": road("28*k*(1/(1 + exp((k/0.18 - 0.25)/0.06)) - 3.72e-6)", 0.18001926),
    "Weidmann's pedestrians": road("1.34*k*(1 - exp(-1.913*(1/k - 1/5.4)))", 5.4),
    "Greenshields, clipped": road("max(0, 30*k*(1 - k/0.15))", 0.15),
    "Underwood": Published("30*k*exp(-k/0.04)", 0, 0.3, endless=True),
    "Drake": Published("100*k*exp(-(k/35)^2/2)", 0, 130, endless=True),
    "Buckley-Leverett": flood("S^2", "0.5*(1 - S)^2", ambiguous=False),
    "Corey 2, 2 with residuals": flood("S^2", "0.2*(1 - S)^2", 0.2, 0.8, ambiguous=False),
    "Corey 3, 3": flood("S^3", "0.5*(1 - S)^3", 0.15, 0.75),
    "Corey 4, 2": flood("S^4", "0.3*(1 - S)^2", 0.1, 0.9),
    "Corey 2, 4": flood("S^2", "0.5*(1 - S)^4", 0.25, 0.85),
    "Corey 2.5, 1.8": flood("S^2.5", "2*(1 - S)^1.8", 0.2, 0.7, ambiguous=False),
    "Corey, clipped": flood("clip(S, 0, 1)^2", "clip(1 - S, 0, 1)^3", 0.2, 0.8, ambiguous=False),
    "Brooks-Corey-Burdine": flood("S^4", "0.5*(1 - S)^2*(1 - S^2)"),
    "Lomeland-Ebeltoft-Thomas": flood(
        "S^2/(S^2 + 2*(1 - S)^2)", "0.5*(1 - S)^2/((1 - S)^2 + 3*S^2)", 0.2, 0.8
    ),
    "Corey, down a dip": flood("S^2", "0.3*(1 - S)^2", 0.2, 0.8, "*(1 + 6*(1 - S)^2)"),
    "Corey, up a dip": flood("S^2", "0.5*(1 - S)^2", 0, 1, "*(1 - 3*(1 - S)^2)"),
    "gravity segregation": road("0.1*s^2*(1 - s)^2/(s^2 + 2*(1 - s)^2)", 1),
    "Brooks-Corey soil": Published("2*((th - 0.05)/0.35)^4", 0.05, 0.4, endless=True),
    "Campbell soil": Published("0.6*(th/0.45)^11", 0, 0.45, endless=True),
    "van Genuchten-Mualem": Published(
        f"1.04*sqrt({SE})*(1 - (1 - {SE}^(1/0.6))^0.6)^2", 0.078, 0.43
    ),
    "Colbeck's snow": Published("5*((S - 0.07)/0.93)^3", 0.07, 1, "0.5*S", endless=True),
    "Manning, wide": Published("1.5*h^(5/3)", 0, 3, endless=True),
    "Chézy, by discharge": Published("Q", 0, 200, "3*Q^(2/3)", endless=True),
    "Manning, trapezoid": Published(
        "0.9*((5 + 2*y)*y)^(5/3)/(5 + 2*sqrt(5)*y)^(2/3)", 0, 3, "(5 + 2*y)*y", endless=True
    ),
    "Manning, pipe by angle": Published(
        "7*(0.045*(a - sin(a)))^(5/3)/(0.3*a)^(2/3)", 0, 6.283185, "0.045*(a - sin(a))",
        ambiguous=True,
    ),
    "Manning, pipe by depth": Published(
        f"7*{SEGMENT}^(5/3)/(0.3*{ANGLE})^(2/3)", 0, 0.6, SEGMENT, ambiguous=True
    ),
    "Langmuir": Published("5*c", 0, 10, "c + 3*c/(1 + 0.2*c)", endless=True),
    "Freundlich": Published("2*c", 0, 4, "c + 2*c^0.7", endless=True),
    "Brunauer-Emmett-Teller": Published(
        "c", 0, 0.7, "c + 10*c/((1 - c)*(1 + 9*c))", endless=True
    ),
    "Richardson-Zaki": road("0.001*phi*(1 - phi/0.6)^4.65", 0.6),
    "Michaels-Bolger": road("0.001*phi*(1 - phi/0.3)^5", 0.3),
    "Vesilind": Published("8*X*exp(-0.45*X)", 0, 20, endless=True),
    "Takács": Published(
        "X*max(0, min(250, 474*(exp(-0.576*(X - 0.01)) - exp(-2.86*(X - 0.01)))))", 0, 15,
        endless=True,
    ),
}  # fmt: skip
