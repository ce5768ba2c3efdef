// An artery of 6 mm that branches into two of 5 and 4 mm, in curved tetrahedra. Lengths are in metres.
// Mesh it with: gmsh -3 artery.geo
SetFactory("OpenCASCADE");

// It is built in millimetres, for which the geometry kernel's tolerances are made.
Cylinder(1) = {-16, 0, 0, 16, 0, 0, 3};
Sphere(2) = {0, 0, 0, 3.3};
Cylinder(3) = {0, 0, 0, 16, 9, 0, 2.5};
Cylinder(4) = {0, 0, 0, 15, -11, 0, 2};
BooleanUnion(5) = { Volume{1}; Delete; }{ Volume{2:4}; Delete; };

inlet[] = Surface In BoundingBox{-16.1, -4, -4, -15.9, 4, 4};
left[] = Surface In BoundingBox{13, 6, -3, 19, 12, 3};
right[] = Surface In BoundingBox{12, -14, -3, 18, -8, 3};
wall[] = Surface{:};
wall[] -= {inlet[], left[], right[]};
Physical Surface("inlet") = {inlet[]};
Physical Surface("left") = {left[]};
Physical Surface("right") = {right[]};
Physical Surface("wall") = {wall[]};
Physical Volume("blood") = {5};

Mesh.MeshSizeMax = 1.15;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 2;
Mesh.ScalingFactor = 1e-3;
