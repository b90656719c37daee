"""Each measurement's definition, which the manual's reference is made from. No command loads it."""

DEFINITIONS = {
    "total_length": ("The summed length of all centrelines."),
    "length_density": ("Vessel length density: `total_length` over `field_size`."),
    "volume_fraction": (
        "Vessel density by area or volume: the mask's share of the field. For a graph, the sum of its cylinders, "
        "so that overlaps at junctions count twice."
    ),
    "branch_points_per_length": ("`n_branch_points` over `total_length`."),
    "mean_vessel_length": (
        "The mean segment length between branch points or ends. Cut vessels count at their visible length."
    ),
    "mean_diameter": ("Vessel calibre, weighted by length. In a thin section, the mean of the profiles' short axes."),
    "tortuosity": (
        "The arc-to-chord ratio: the summed length of vessels with two distinct ends, over the summed distance "
        "between those ends."
    ),
    "branch_angle": (
        "The mean over branch points of the smallest angle between two arms. An arm's direction is its chord from "
        "2 to 10 radii out, clear of the junction."
    ),
    "mean_distance": (
        "The mean extravascular distance, from tissue to the nearest vessel wall. For a graph, from 8,192 evenly "
        "spread points of its box."
    ),
    "intervessel_distance": (
        "From each vessel's midpoint to the nearest centreline that it does not join, weighted by length. Past "
        "20,000 vessels an even sample is used."
    ),
    "profile_density": ("Microvessel density in a thin section: `n_profiles` over `field_size`."),
    "mean_profile_area": (
        "Of the vessel profiles in a thin section, with their lumens. Those that the frame cuts are left out."
    ),
    "n_profiles": ("The vessel profiles of a thin section whose centres lie in the field."),
    "n_vessels": ("The segments: paths between branch points or ends, and bare rings."),
    "n_branch_points": ("The junctions, where three or more vessels meet."),
    "n_tips": ("The free ends, such as sprouts. An end that the field's edge cuts is no tip."),
    "n_loops": ("The independent cycles: edges − nodes + components."),
    "n_components": ("The connected pieces. A node with no edge counts for nothing."),
    "vessel_density": (
        "`n_vessels` over `field_size`; in tests only. For what is often called vessel density, see "
        "`length_density` and `volume_fraction`."
    ),
    "branch_point_density": ("Junction density: `n_branch_points` over `field_size`."),
    "tip_density": ("End point density: `n_tips` over `field_size`."),
    "loop_density": ("`n_loops` over `field_size`; in tests only."),
    "component_density": ("`n_components` over `field_size`; in tests only."),
    "extent_x": ("The side of the centrelines' bounding box along x."),
    "extent_y": ("The side of the centrelines' bounding box along y."),
    "ellipse_area": ("π/4 times the product of the two extents."),
    "displacement": ("How far a simulation's length-weighted centre has moved from its start."),
    "surface_area": ("The sum of 2πrL over the edges, in 2D too."),
    "diameter_cv": (
        "The coefficient of variation of the edges' diameters, weighted by length. For a section, that of the profiles."
    ),
    "alignment": (
        "Anisotropy, from the orientation tensor: the length-weighted mean of uuᵀ over the edges' unit vectors "
        "(Advani and Tucker 1987). With its largest eigenvalue λ in d dimensions, (dλ − 1)/(d − 1): 0 for no "
        "preferred direction, 1 for parallel vessels. A thin slab has about 0.25 or more."
    ),
    "orientation": (
        "The direction of that tensor's main axis in the xy plane, from 0 to 180° from x towards y, which is "
        "clockwise in an image. It means something only where vessels are aligned."
    ),
    "n_meshes": (
        "In 2D, the regions that centrelines enclose (Carpentier et al. 2020). Those that the field's edge cuts "
        "are left out, so a small field favours small meshes."
    ),
    "mean_mesh_area": ("Of those regions, each with half of its vessels' width."),
    "mesh_area_cv": ("The coefficient of variation of their areas."),
    "distance_p95": (
        "The 95th centile of the distances behind `mean_distance`: the size of the avascular gaps (compare Baish "
        "et al. 2011)."
    ),
    "fractal_dimension": (
        "The box-counting slope of the centrelines (Gazit et al. 1995), with 8, 16 and so on to 256 boxes along "
        "the longest side of their bounding box. It reads 1.03 for a circle and 1.33 for Koch's curve, whose "
        "dimension is 1.26. Compare it only between like fields."
    ),
    "lacunarity": (
        "Of the mask: variance over squared mean of the vessel pixels in a gliding box, with no 1 added, as in "
        "AngioTool (Zudaire et al. 2011). It is the mean over ten sizes, from 10 pixels to the short side of the "
        "vessels' bounding box, with a stride of 5. Boxes must lie 90% within any region or tissue, and run "
        "through a stack's whole depth. Compare it only at one pixel size."
    ),
    "perfused_fraction": ("From `flow`: the share of the length that carries any flow."),
    "mean_speed": ("From `flow`: blood velocity, weighted by length, over the perfused vessels."),
    "mean_shear": ("From `flow`: wall shear stress, weighted by length, over the perfused vessels."),
    "mean_po2": ("From `flow --oxygen`: the mean oxygen tension of the tissue outside the lumens."),
    "hypoxic_fraction": ("From `flow --oxygen`: the share of that tissue below 10 mmHg."),
    "field_span": (
        "The geometric mean of the two extents, each over the field's side: near 1 for tissue that fills its frame."
    ),
    "centre_x": ("Of the length-weighted centre."),
    "centre_y": ("Of the length-weighted centre."),
    "centre_z": ("Of the length-weighted centre."),
}
