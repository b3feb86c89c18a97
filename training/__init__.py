"""Makes the network that the package ships. Run `python -m training --help`.

Each kind of picture, and what it teaches:

- Generated: Hebrew, Greek and Latin nonsense in free fonts and imagined pens; worn, mottled and tapering, on skin,
  papyrus and paper; with stains, cracks, seams, shaded notches, noise and writing that shows through; on stone,
  tissue and mounts. They teach any depth of ink, and all that is no IAA frame
- QSD's twelve fragments with its ground truth, under changes of size, tone curve and noise. They teach the real
  thing. Generated ink is also written on real skin, and generated sheets are laid on real stone and tissue
- Thirteen full frames, model-labelled by brightness rules. They teach the IAA's deep blacks, versos and furniture.
  No accuracy is reported on them
- 32 old plates, reduced. A model drew boxes around their pieces, rulers and labels; within those, a piece is what
  is rougher than the mount. They teach the overview only: real mounts, shadows and film. Their pieces are also made
  as pale as a label. No accuracy is reported on them

The overview also sees each kind as a negative, turned, and amid a page or a window. It, and a base for the reading
network, learn without QSD. The base is then finished with it, once for the shipped network and once for each fold.
On scrolls, a missed pixel on the centre line of a thin stroke costs fifteen times as much as another. No network
has seen the worn frame, the plates for measuring, the versos, the colour pictures or the other collections.

`specialists.py` trains the reading network further on the IAA's two raw bands alone. That does not help two other
kinds of picture. On the infrared JPEG, the same gaps cost real ink at the edge. On plates, real tape, slips and
paled skin gain pale rims and drop some tape, but lose blank margins and dark skin, which look like those from close by.

Decayed patches and veins on a verso look like worn ink and ink at the edge. More of them in the scenes removes most
false ink from versos, but at this length of training it also loses real ink on QSD.
"""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("NAPARI_MTEM_DATA") or ROOT.parent / "shared").absolute()
FOLDS_FOLDER = ROOT / "benchmarks" / "folds"
SHIPPED = ROOT / "src/napari_mtem/core/networks"
TRAINED = ROOT / "training" / "trained"
