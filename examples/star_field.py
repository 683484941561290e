"""Finds the places of stars in a noisy picture, and the telescope's blur, by gradient descent in PyTorch.

The blur is Moffat's profile, with a width and an exponent. Its tails are long, so every star lights every pixel.
"""

import argparse

import torch

import swallowtail as st
import swallowtail.torch

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--pixels", type=int, default=256, help="on each side")
parser.add_argument("--steps", type=int, default=100)
arguments = parser.parse_args()
side, count = arguments.pixels, arguments.pixels**2 // 64
if side < 16 or arguments.steps < 1:
    parser.error("it takes 16 pixels and one step, or more")

torch.manual_seed(1)
pixels = st.grid([0, 0], 1, side)
fluxes = 1 + torch.rand(count)


def moffat(width: st.formula, exponent: st.formula) -> st.formula:
    """It falls to one half at the distance `width`, whatever the exponent, which keeps the two apart in a fit."""
    return (1 + (2 ** (1 / exponent) - 1) * st.squared_norm(st.x - st.y) / width**2) ** -exponent


def picture(places: torch.Tensor, blur: torch.Tensor) -> torch.Tensor:
    return swallowtail.torch.apply(moffat, pixels, places, fluxes, *blur, applications=1)


true_places, true_blur = side * torch.rand(count, 2), torch.tensor([2.0, 1.5])
seen = picture(true_places, true_blur) + 0.02 * torch.randn(side**2)

places = (true_places + 0.7 * torch.randn(count, 2)).requires_grad_()
blur = torch.tensor([2.5, 2.0], requires_grad=True)
optimiser = torch.optim.Adam([places, blur], lr=0.1, betas=(0.8, 0.9))
schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, arguments.steps)

print(f"{count} stars. The noise is 0.02, and the true blur has width {true_blur[0]} and exponent {true_blur[1]}.")
print("step  residual  width  exponent  median error of the places, in pixels")
for step in range(arguments.steps + 1):
    loss = (picture(places, blur) - seen).square().mean()
    if step % 10 == 0 or step == arguments.steps:
        error = (places - true_places).norm(dim=1).median()
        print(f"{step:4}  {loss.sqrt():8.4f}  {blur[0]:5.3f}  {blur[1]:8.3f}  {error:.3f}")
    optimiser.zero_grad()
    torch.autograd.backward(loss)
    optimiser.step()
    schedule.step()
