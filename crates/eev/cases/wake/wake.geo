// A 2.2 x 0.41 channel around a cylinder of diameter 0.1, in curved triangles.
// Mesh it with: gmsh -2 wake.geo
far = 0.034;
near = 0.007;

Point(1) = {0, 0, 0, far};
Point(2) = {2.2, 0, 0, far};
Point(3) = {2.2, 0.41, 0, far};
Point(4) = {0, 0.41, 0, far};
Point(5) = {0.2, 0.2, 0, near};
Point(6) = {0.25, 0.2, 0, near};
Point(7) = {0.2, 0.25, 0, near};
Point(8) = {0.15, 0.2, 0, near};
Point(9) = {0.2, 0.15, 0, near};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
  Circle(4 + i) = {5 + i, 5, 6 + i % 4};
EndFor
Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};
Mesh.ElementOrder = 2;

Physical Curve("inlet") = {4};
Physical Curve("outlet") = {2};
Physical Curve("walls") = {1, 3};
Physical Curve("cylinder") = {5:8};
Physical Surface("fluid") = {1};
