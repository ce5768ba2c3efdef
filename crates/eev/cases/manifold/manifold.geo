// A plane header, 4 mm high, that feeds three branches of 2 mm. Lengths are in metres.
// Mesh it with: gmsh -2 manifold.geo
mm = 1e-3;
size = 0.3 * mm;

Point(1) = {0, 4 * mm, 0, size};
Point(2) = {0, 0, 0, size};
Point(3) = {38 * mm, 0, 0, size};
Point(4) = {38 * mm, 4 * mm, 0, size};
For i In {0:2}
  x = (34 - 10 * i) * mm;
  Point(5 + 4 * i) = {x, 4 * mm, 0, size / 5};
  Point(6 + 4 * i) = {x, 16 * mm, 0, size};
  Point(7 + 4 * i) = {x - 2 * mm, 16 * mm, 0, size};
  Point(8 + 4 * i) = {x - 2 * mm, 4 * mm, 0, size / 5};
EndFor
For i In {1:16}
  Line(i) = {i, i % 16 + 1};
EndFor
Curve Loop(1) = {1:16};
Plane Surface(1) = {1};

Physical Curve("inlet") = {1};
Physical Curve("first") = {14};
Physical Curve("second") = {10};
Physical Curve("third") = {6};
Physical Curve("walls") = {2:5, 7:9, 11:13, 15, 16};
Physical Surface("fluid") = {1};
