//! Houses, flats, a church, parked cars, and the rubble of what fell.

use fastrand::Rng;

use super::{
    between,
    land::{AVENUES, KERB_M, PITCH, SQUARE, STREETS, surface},
    noise, pick,
    sketch::{Class, Colour, Dot, Sketch, bent, tinted},
    steps,
};

const WALLS: [Colour; 6] = [
    [232.0, 224.0, 204.0],
    [168.0, 58.0, 46.0],
    [226.0, 196.0, 120.0],
    [238.0, 236.0, 230.0],
    [178.0, 194.0, 204.0],
    [204.0, 160.0, 128.0],
];
const ROOFS: [Colour; 5] =
    [[178.0, 84.0, 58.0], [160.0, 70.0, 52.0], [84.0, 86.0, 94.0], [194.0, 108.0, 70.0], [112.0, 84.0, 72.0]];
const CARS: [Colour; 5] = [[200.0, 40.0, 40.0], [235.0; 3], [50.0, 84.0, 160.0], [44.0; 3], [170.0, 174.0, 180.0]];
const GLASS: Colour = [56.0, 72.0, 92.0];
/// Where the damage is worst.
const EPICENTRE: [f32; 2] = [300.0, 205.0];

#[derive(Clone, Copy)]
enum Roof {
    /// A ridge along the longer side, this high above the eaves.
    Gable(f32),
    Spire(f32),
    Flat,
}

#[derive(Clone, Copy)]
struct Building {
    centre: [f32; 2],
    half: [f32; 2],
    eaves: f32,
    roof: Roof,
    wall_colour: Colour,
    roof_colour: Colour,
    class: Class,
}

/// A name, and the corners in the town's coordinate system.
pub(crate) type Footprint = (String, [[f64; 2]; 4]);

impl Building {
    /// With room for the eaves.
    fn footprint(&self, name: String) -> Footprint {
        let corner = |signs: [f32; 2]| [0, 1].map(|axis| self.centre[axis] + signs[axis] * (self.half[axis] + 0.7));
        (name, [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(corner).map(|[x, y]| bent(x, y)))
    }

    /// The roof's height and normal, at a place relative to the centre.
    fn roof_at(&self, at: [f32; 2]) -> (f32, [f32; 3]) {
        let share = |axis: usize| at[axis].abs() / self.half[axis];
        let (axis, rise) = match self.roof {
            Roof::Gable(rise) => (usize::from(self.half[0] > self.half[1]), rise),
            Roof::Spire(rise) => (usize::from(share(1) > share(0)), rise),
            Roof::Flat => (0, 0.0),
        };
        let mut normal = [0.0, 0.0, 1.0];
        normal[axis] = at[axis].signum() * rise / self.half[axis];
        (self.eaves + rise * (1.0 - share(axis)), normal)
    }

    fn dot(&self, [x, y]: [f32; 2], z: f32, normal: [f32; 3], colour: Colour) -> Dot {
        Dot { at: [self.centre[0] + x, self.centre[1] + y, z], normal, colour, class: self.class }
    }

    /// The walls, up to the height that `top` gives for each place.
    fn walls(&self, sketch: &mut Sketch, top: impl Fn([f32; 2]) -> f32) {
        for (axis, side) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
            let length = self.half[1 - axis];
            for along in steps(-length, length) {
                let (mut at, mut normal) = ([along; 2], [0.0; 3]);
                (at[axis], normal[axis]) = (side * self.half[axis], side);
                for z in steps(0.0, top(at)) {
                    let window =
                        (along.abs() + 0.7) % 2.8 < 1.3 && (1.1..2.4).contains(&(z % 3.0)) && z < self.eaves - 0.3;
                    let colour = if window && along.abs() < length - 0.9 { GLASS } else { self.wall_colour };
                    sketch.add(self.dot(at, z, normal, colour));
                }
            }
        }
    }

    fn stand(&self, sketch: &mut Sketch) {
        self.walls(sketch, |at| self.roof_at(at).0);
        // A steep roof needs more points than the ground beneath it would.
        let density = if matches!(self.roof, Roof::Spire(_)) { 3.0 } else { 1.2 };
        let span = |axis: usize| {
            steps(-self.half[axis] * density, self.half[axis] * density + 0.2).map(move |step| step / density)
        };
        for at in span(1).flat_map(|y| span(0).map(move |x| [x, y])) {
            let (z, normal) = self.roof_at(at);
            let weathering = 0.92 + 0.14 * noise(self.centre[0] + at[0], self.centre[1] + at[1], 2.5);
            sketch.add(self.dot(at, z, normal, tinted(self.roof_colour, weathering)));
        }
    }

    fn collapse(&self, sketch: &mut Sketch, rng: &mut Rng) {
        let grain = |[x, y]: [f32; 2], size| noise(self.centre[0] + x, self.centre[1] + y, size);
        self.walls(sketch, |at| self.eaves * (1.7 * grain(at, 5.0) - 0.7));
        let reach = self.half.map(|half| half + 2.5);
        for at in steps(-reach[1], reach[1]).flat_map(|y| steps(-reach[0], reach[0]).map(move |x| [x, y])) {
            let heap = 1.15 - (at[0] / reach[0]).hypot(at[1] / reach[1]) - 0.3 * grain(at, 2.0);
            if heap > 0.0 {
                let debris = [self.roof_colour, [150.0, 144.0, 136.0], [176.0, 168.0, 156.0], self.wall_colour];
                let colour = tinted(debris[(grain(at, 1.1) * 3.99) as usize], between(rng, 0.75, 1.0));
                sketch.add(self.dot(at, heap * self.eaves * 0.5 + 0.7 * grain(at, 0.8), [0.0, 0.0, 1.0], colour));
            }
        }
    }
}

fn house(rng: &mut Rng, centre: [f32; 2], along_x: bool) -> Building {
    let (length, width) = (between(rng, 5.0, 6.6), between(rng, 3.8, 4.6));
    Building {
        centre,
        half: if along_x { [length, width] } else { [width, length] },
        eaves: pick(rng, [3.2, 3.2, 6.0]),
        roof: Roof::Gable(between(rng, 2.2, 3.4)),
        wall_colour: pick(rng, WALLS),
        roof_colour: pick(rng, ROOFS),
        class: Class::Building,
    }
}

fn church(sketch: &mut Sketch, [x, y]: [f32; 2]) -> Footprint {
    let (wall_colour, roof_colour) = (WALLS[3], [96.0, 156.0, 138.0]);
    let nave = Building {
        centre: [x + 3.0, y],
        half: [13.0, 6.5],
        eaves: 9.0,
        roof: Roof::Gable(5.5),
        wall_colour,
        roof_colour,
        class: Class::Building,
    };
    nave.stand(sketch);
    Building { centre: [x - 13.5, y], half: [3.8; 2], eaves: 21.0, roof: Roof::Spire(13.0), ..nave }.stand(sketch);
    Building { centre: [x - 0.65, y], half: [16.65, 6.5], ..nave }.footprint("Church".into())
}

fn block(rng: &mut Rng, [x, y]: [f32; 2], flats: bool) -> Vec<Building> {
    let mut buildings = Vec::new();
    for side in [-1.0, 1.0] {
        if flats {
            for dx in [-14.5, 14.5] {
                let (eaves, roof) =
                    (pick(rng, [9.2, 12.2, 15.2]), pick(rng, [Roof::Flat, Roof::Gable(3.0), Roof::Gable(3.0)]));
                let built = house(rng, [x + dx, y + side * 19.5], true);
                let roof_colour = if matches!(roof, Roof::Flat) { [138.0, 138.0, 142.0] } else { built.roof_colour };
                buildings.push(Building { half: [12.0, 6.0], eaves, roof, roof_colour, ..built });
            }
        } else {
            for dx in [-18.5, 0.0, 18.5] {
                let (centre, along_x) =
                    ([x + dx + between(rng, -1.0, 1.0), y + side * between(rng, 18.5, 20.5)], rng.f32() < 0.7);
                buildings.push(house(rng, centre, along_x));
            }
            buildings.push(house(rng, [x + side * 21.0, y], false));
        }
    }
    buildings
}

/// A building that has fallen.
pub(super) struct Ruin {
    building: Building,
    /// The numbers of its rubble's dots.
    dots: std::ops::Range<usize>,
}

impl Ruin {
    /// In the town's coordinate system.
    pub(super) fn place(&self) -> [f64; 2] {
        bent(self.building.centre[0], self.building.centre[1])
    }
}

/// Clears the rubble away, and has the buildings stand again.
pub(super) fn rebuild(sketch: &mut Sketch, ruins: &[Ruin]) {
    sketch.keep(|number, dot| {
        let Some(Ruin { building, .. }) = ruins.iter().find(|ruin| ruin.dots.contains(&number)) else { return true };
        let [x, y, _] = dot.at;
        let (colour, class, z) = surface(x, y);
        *dot = Dot { at: [x, y, z], normal: [0.0, 0.0, 1.0], colour, class };
        (0..2).any(|axis| (dot.at[axis] - building.centre[axis]).abs() > building.half[axis] + 0.1)
    });
    ruins.iter().for_each(|ruin| ruin.building.stand(sketch));
}

/// Returns the footprints that a map from before the disaster would have, and the buildings that have fallen.
pub(super) fn raise(sketch: &mut Sketch, rng: &mut Rng) -> (Vec<Footprint>, Vec<Ruin>) {
    let (mut buildings, mut footprints, mut ruins) = (Vec::new(), Vec::new(), Vec::new());
    for place in (0..AVENUES.len() - 1).flat_map(|avenue| (0..STREETS.len() - 1).map(move |street| (avenue, street))) {
        let centre = [(AVENUES[place.0] + AVENUES[place.0 + 1]) / 2.0, (STREETS[place.1] + STREETS[place.1 + 1]) / 2.0];
        match place {
            SQUARE => footprints.push(church(sketch, centre)),
            PITCH => {}
            _ => buildings.extend(block(rng, centre, matches!(place, (2, 1) | (2, 0) | (3, 1)))),
        }
    }
    for lot in 0..13 {
        buildings.push(house(rng, [105.0 + lot as f32 * 19.5, STREETS[3] + 14.0], true));
    }
    for (x, dy) in [(18.0, 14.0), (42.0, 15.0), (30.0, -14.0), (452.0, 14.0), (466.0, -15.0), (446.0, -14.0)] {
        buildings.push(house(rng, [x, STREETS[1] + dy], true));
    }
    for (building, number) in buildings.into_iter().zip(1..) {
        footprints
            .push(building.footprint(format!("{} {number:03}", if building.eaves > 9.0 { "Flats" } else { "House" })));
        let distance = (building.centre[0] - EPICENTRE[0]).hypot(building.centre[1] - EPICENTRE[1]);
        if rng.f32() < (0.75 - distance / 130.0).max(0.03) {
            let first = sketch.dot_count();
            building.collapse(sketch, rng);
            ruins.push(Ruin { building, dots: first..sketch.dot_count() });
        } else {
            building.stand(sketch)
        }
    }
    for _ in 0..60 {
        let (kerb, colour) = (pick(rng, [-1.0, 1.0]) * (KERB_M - 1.1), pick(rng, CARS));
        let centre = [AVENUES[rng.usize(..4)] + between(rng, 10.0, 60.0), pick(rng, STREETS) + kerb];
        let body = Building {
            centre,
            half: [2.2, 0.9],
            eaves: 0.9,
            roof: Roof::Flat,
            wall_colour: colour,
            roof_colour: colour,
            class: Class::Other,
        };
        body.stand(sketch);
        Building { half: [1.1, 0.8], eaves: 1.4, wall_colour: GLASS, ..body }.stand(sketch);
    }
    (footprints, ruins)
}
