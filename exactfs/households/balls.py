"""From a computation in balls to doubles that are right to their last digits."""

from collections.abc import Callable, Sequence

from flint import arb

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION


def in_doubles(compute: Callable[[], Sequence[arb]], loss: int) -> list[float]:
    """Raise the precision until each ball fills a double. `loss` guesses the bits that cancel."""

    def widened() -> list[arb]:
        # At a huge rate a radius may be 2^(−10³⁰), and an end point would need as many bits.
        return [ball + arb(0, arb(2) ** -2000) for ball in compute()]

    return Accuracy(8).floats(widened, loss=loss, highest=64 * loss + HIGHEST_PRECISION)
