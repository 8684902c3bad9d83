"""The directory of an OPUS file, what the bits of a block's type mean, and blocks of parameters."""

from dataclasses import dataclass

from curvewise.readers.formats.binary import Binary

MAX_BLOCKS = 1000
MAX_PARAMETERS = 500
# Each kind of result with OPUS's own abbreviation, in the order in which they are preferred.
RESULTS = {
    4: ("absorbance", "AB"),
    16: ("ATR absorbance", "ATR"),
    5: ("transmittance", "TR"),
    12: ("reflectance", "Refl"),
    15: ("log(1/R)", "LogRefl"),
    6: ("Kubelka-Munk", "KM"),
    10: ("Raman intensity", "Raman"),
    11: ("emission", "Emi"),
    17: ("photoacoustic", "PAS"),
    19: ("calculated absorbance", "ArA"),
    18: ("calculated transmittance", "ArT"),
}
READINGS = {1: ("single channel", "Sc"), 14: ("power", "Pw"), 2: ("interferogram", "Ig"), 3: ("phase", "Ph")}
KINDS = RESULTS | READINGS
REFERENCE = 2
PLAIN, SERIES, COMPACT = 0, 2, 4
STATUS = 1 << 4
"""Added to the type of a block of data, this gives the type of its parameters."""
SUPERSEDED = 1 << 30
"""Set on a block as it was measured. One that was processed afterwards, and saved beside it, lacks this."""
Parameters = dict[str, int | float | str]


@dataclass(frozen=True)
class Block:
    code: int
    start: int
    size: int

    def bits(self, lowest: int, count: int) -> int:
        return self.code >> lowest & (1 << count) - 1

    @property
    def beam(self) -> int:
        return self.bits(2, 2)

    @property
    def parameter_set(self) -> int:
        return self.bits(4, 6)

    @property
    def kind(self) -> int:
        return self.bits(10, 5)

    @property
    def derivative(self) -> int:
        return self.bits(17, 2)

    @property
    def storage(self) -> int:
        return self.bits(19, 3)

    @property
    def holds_spectra(self) -> bool:
        return not self.parameter_set and self.kind in KINDS and self.storage in (PLAIN, SERIES, COMPACT)

    @property
    def name(self) -> str:
        title, short = KINDS[self.kind]
        if self.kind in READINGS or self.beam == REFERENCE:
            beam, mark = ("reference", "Rf") if self.beam == REFERENCE else ("sample", "Sm")
            title, short = f"{beam} {title}", short + mark
        if self.derivative:
            title, short = f"derivative of {title}", f"{short}{self.derivative}"
        return f"{title} ({short})"

    def rank(self) -> tuple[int, ...]:
        """Least for the finished spectrum of the sample. A map comes before any one spectrum saved with it."""
        is_raw, place = self.kind in READINGS, list(KINDS).index(self.kind)
        is_old = bool(self.code & SUPERSEDED)
        return self.beam == REFERENCE, is_raw, self.storage != SERIES, self.derivative, place, is_old, -self.start


def read_directory(file: Binary) -> list[Block]:
    start, capacity = file.unpack("<II", 12)
    blocks = []
    for entry in range(min(capacity, MAX_BLOCKS)):
        code, words, offset = file.unpack("<III", start + 12 * entry)
        if not offset:
            break
        if code:  # A deleted block keeps its entry, without a type.
            file.require(offset, 4 * words)
            blocks.append(Block(code, offset, 4 * words))
    return blocks


def read_parameters(file: Binary, block: Block) -> Parameters:
    """Each has a name of three letters, a type, and a size in words of two bytes."""
    found: Parameters = {}
    place, end = block.start, block.start + block.size
    for _ in range(MAX_PARAMETERS):
        if place + 8 > end or (name := file.text(place, 3)) == "END":
            break
        kind, words = file.unpack("<HH", place + 4)
        if place + 8 + 2 * words > end:
            break
        found[name] = file.unpack("<d" if kind else "<i", place + 8)[0] if kind < 2 else file.text(place + 8, 2 * words)
        place += 8 + 2 * words
    return found
