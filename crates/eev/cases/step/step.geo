// A 30 x 10 channel with a unit square step on its floor, in unstructured quadrilaterals.
// Mesh it with: gmsh -2 step.geo
size = 0.1786;

Point(1) = {0, 0, 0, size};
Point(2) = {5, 0, 0, size};
Point(3) = {5, 1, 0, size};
Point(4) = {6, 1, 0, size};
Point(5) = {6, 0, 0, size};
Point(6) = {30, 0, 0, size};
Point(7) = {30, 10, 0, size};
Point(8) = {0, 10, 0, size};
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};
Recombine Surface{1};

Physical Curve("inlet") = {8};
Physical Curve("outlet") = {6};
Physical Curve("walls") = {1:5, 7};
Physical Surface("fluid") = {1};
