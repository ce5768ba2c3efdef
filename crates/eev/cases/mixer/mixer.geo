// A plane T-junction that feeds a serpentine channel, 0.1 mm wide and about 4 mm long. Lengths are in metres.
// Mesh it with: gmsh -2 mixer.geo
w = 1e-4;
size = w / 5;
run = 11 * w;

// The two arms.
Point(1) = {-3 * w, 3 * w, 0, size};
Point(2) = {-3 * w, -2 * w, 0, size};
Point(3) = {-2 * w, -2 * w, 0, size};
Point(4) = {-2 * w, 0, 0, size / 2};
Point(5) = {-2 * w, w, 0, size / 2};
Point(6) = {-2 * w, 3 * w, 0, size};
// The streams meet here, in a layer that is thinner than anywhere else.
Point(7) = {-3 * w, w / 2, 0, size / 4};

// The first bend: its centre, its outer wall and its inner wall.
Point(10) = {run, 1.5 * w, 0, size};
Point(11) = {run, 0, 0, size};
Point(12) = {run + 1.5 * w, 1.5 * w, 0, size};
Point(13) = {run, 3 * w, 0, size};
Point(14) = {run, w, 0, size};
Point(15) = {run + 0.5 * w, 1.5 * w, 0, size};
Point(16) = {run, 2 * w, 0, size};

// The second.
Point(20) = {w, 3.5 * w, 0, size};
Point(21) = {w, 2 * w, 0, size};
Point(22) = {-0.5 * w, 3.5 * w, 0, size};
Point(23) = {w, 5 * w, 0, size};
Point(24) = {w, 3 * w, 0, size};
Point(25) = {0.5 * w, 3.5 * w, 0, size};
Point(26) = {w, 4 * w, 0, size};

// The outlet.
Point(30) = {run + 1.5 * w, 4 * w, 0, size};
Point(31) = {run + 1.5 * w, 5 * w, 0, size};

Line(1) = {1, 7};
Line(2) = {7, 2};
Line(3) = {2, 3};
Line(4) = {3, 4};
Line(5) = {4, 11};
Circle(6) = {11, 10, 12};
Circle(7) = {12, 10, 13};
Line(8) = {13, 24};
Circle(9) = {24, 20, 25};
Circle(10) = {25, 20, 26};
Line(11) = {26, 30};
Line(12) = {30, 31};
Line(13) = {31, 23};
Circle(14) = {23, 20, 22};
Circle(15) = {22, 20, 21};
Line(16) = {21, 16};
Circle(17) = {16, 10, 15};
Circle(18) = {15, 10, 14};
Line(19) = {14, 5};
Line(20) = {5, 6};
Line(21) = {6, 1};
Curve Loop(1) = {1:21};
Plane Surface(1) = {1};

Physical Curve("dyed") = {21};
Physical Curve("clear") = {3};
Physical Curve("outlet") = {12};
Physical Curve("walls") = {1, 2, 4:11, 13:20};
Physical Surface("fluid") = {1};
Mesh.ElementOrder = 2;
