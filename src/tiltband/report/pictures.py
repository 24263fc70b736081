"""Plots and structures as images inside the page, where no text of theirs can become markup."""

import base64
import io
import warnings
from collections.abc import Callable

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tiltband.encoders.molecules import parse_smiles, silenced_rdkit
from tiltband.errors import TiltbandError

# Larger molecules are slow to lay out, and only a blur at this size.
_MOST_DRAWN_ATOMS = 150


def plot_image(draw: Callable[[Axes], object]) -> str:
    """A data address for the plot. A $ in a user's header is no formula, in any script."""
    image = io.BytesIO()
    with rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(4.6, 3.3), layout="constrained")
        draw(figure.subplots())
        figure.savefig(image, format="png", dpi=170, metadata={"Software": None})
    return _data_address("image/png", image.getvalue())


def structure_image(smiles: str | None) -> str | None:
    try:
        from rdkit.Chem.Draw import rdMolDraw2D

        mol = parse_smiles(smiles).mol
    except (ImportError, TiltbandError):  # RDKit's drawing needs X11 libraries that servers lack
        return None
    if mol.GetNumAtoms() > _MOST_DRAWN_ATOMS:
        return None
    drawer = rdMolDraw2D.MolDraw2DSVG(240, 170, -1, -1, True)
    # The usual yellow for sulphur is unreadable on white.
    drawer.drawOptions().updateAtomPalette({16: (0.65, 0.5, 0.0), 9: (0.0, 0.55, 0.55)})
    with silenced_rdkit():
        try:
            rdMolDraw2D.PrepareAndDrawMolecule(drawer, mol)
        except (ValueError, RuntimeError):
            return None
    drawer.FinishDrawing()
    return _data_address(
        "image/svg+xml", drawer.GetDrawingText().encode("latin-1", "xmlcharrefreplace")
    )


def _data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
