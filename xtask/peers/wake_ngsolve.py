"""Times one member of verification/flows/wake in NGSolve, on the same mesh and with the same elements.

    python wake_ngsolve.py MESH SPEED VISCOSITY

It prints the processor seconds of the time loop and the energy at t = 5, as JSON, and needs `pip install ngsolve`.

The convection is explicit, so that one symmetric factorization serves the whole run. That takes half the time of
factoring in each of eev's longer steps. With 5,000 steps it would blow up for the fastest member.
"""

import contextlib
import json
import math
import sys
import time

import ngsolve
from netgen.read_gmsh import ReadGmsh
from ngsolve import InnerProduct, div, dx, grad

STEPS = 8000
END = 5.0
GRAD_DIV = 0.01
HEIGHT = 0.41


def run(path: str, speed: float, viscosity: float) -> tuple[float, float]:
    with contextlib.redirect_stdout(sys.stderr):
        mesh = ngsolve.Mesh(ReadGmsh(path))
    velocities = ngsolve.VectorH1(mesh, order=2, dirichlet="inlet|walls|cylinder")
    space = velocities * ngsolve.H1(mesh, order=1)
    (u, p), (v, q) = space.TnT()
    step = END / STEPS

    friction = viscosity * InnerProduct(grad(u), grad(v)) + GRAD_DIV * div(u) * div(v)
    form = 1.5 / step * u * v + friction - p * div(v) - q * div(u)
    stokes = ngsolve.BilinearForm(form * dx).Assemble().mat
    factors = stokes.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    inertia = ngsolve.BilinearForm(u * v / step * dx).Assemble().mat.DeleteZeroElements(0.0)
    transport = (grad(u) * u + 0.5 * div(u) * u) * v
    convection = ngsolve.BilinearForm(transport.Compile() * dx, nonassemble=True).mat

    inflow, flow = ngsolve.GridFunction(space), ngsolve.GridFunction(space)
    profile = 4 * speed * ngsolve.y * (HEIGHT - ngsolve.y) / HEIGHT**2
    inflow.components[0].Set((profile, 0), definedon=mesh.Boundaries("inlet"))
    # The inflow only changes its strength, so one solve gives its share of every step.
    response, older, blend, load = (flow.vec.CreateVector() for _ in range(4))
    load.data = stokes * inflow.vec
    response.data = inflow.vec - factors * load
    older[:] = 0

    began = time.process_time()
    for index in range(1, STEPS + 1):
        blend.data = 2 * flow.vec - 0.5 * older
        load.data = inertia * blend
        blend.data = 2 * flow.vec - older
        load.data -= convection * blend
        older.data = flow.vec
        flow.vec.data = factors * load + math.sin(math.pi / 2 * min(index * step, 1)) ** 2 * response
    seconds = time.process_time() - began
    velocity = flow.components[0]
    return seconds, ngsolve.Integrate(0.5 * velocity * velocity, mesh)


if __name__ == "__main__":
    print(json.dumps(run(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))))
