"""What a fluid adds to a result."""

from dataclasses import dataclass

from fesurf.results.display import Display


@dataclass(frozen=True, kw_only=True)
class MayBeFilled:
    """A state that has a `pressure` and a `volume` if there is a fluid in its channel."""

    pressure: float | None = None
    volume: float | None = None

    def of_fluid(self, display: Display) -> str:
        """Return the pressure and volume that are not the parameter, to end a sentence."""
        if self.pressure is None:
            return ""
        texts = {"pressure": display.stress.show(self.pressure), "volume": f"{self.volume:.7g}"}
        return "".join(f", {name} {text}" for name, text in texts.items() if name != display.vary)
