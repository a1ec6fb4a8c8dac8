//! The chain for a file that is heard with a fixed head. Nothing in the headphones' route changes
//! over time then, so the whole route is one response from each feed to each ear.

use super::ChainBuilder;
use crate::dsp::Responses;
use crate::dsp::convolve::convolve;
use crate::playback::load::{Equaliser, FixedHeadResponses};
use crate::render::{Trim, Trimmer, interpolate_responses};

/// The headphones' route of a chain, up to its limiter.
pub struct RouteResponses {
    pub responses: Responses,
    /// The delay that resampling and interpolation add to the responses, in samples.
    pub lead: usize,
}

impl ChainBuilder {
    /// The responses of the route that [`ChainBuilder::build`] would make, for a head that stays at
    /// its yaw, and at `place` if that is given.
    pub fn build_responses(
        self,
        mut room: FixedHeadResponses,
        place: Option<[f64; 2]>,
    ) -> RouteResponses {
        let (responses, delay) = if room.interpolate {
            let position_grid = room.position_grid.as_ref();
            interpolate_responses(&room.positions, position_grid, room.yaw, place)
        } else {
            let position = &mut room.positions[0];
            let nearest = position.grid.nearest(room.yaw);
            (position.rows.swap_remove(nearest), 0)
        };
        let ear_trims = self.ear_trims();
        let left_ear_delay = ear_trims.first().map_or(0, |left| left.delay as usize);
        let lead = room.lead + delay + left_ear_delay;
        let feed_trims = self.trims.aligned(lead).headphones;

        let through_route = |feed: usize, ear: usize| {
            let mut response = responses.get(feed, ear).to_vec();
            apply_trim(feed_trims[feed], &mut response);
            if let Some(Equaliser(filters)) = &self.equaliser {
                response = convolve(&response, &filters[ear]);
            }
            if let Some(trim) = ear_trims.get(ear) {
                apply_trim(*trim, &mut response);
            }
            response
        };
        RouteResponses {
            responses: Responses::from_fn(self.feed_count, 2, self.rate, through_route),
            lead,
        }
    }
}

/// The `response` grows by the trim's delay.
fn apply_trim(trim: Trim, response: &mut Vec<f32>) {
    const BLOCK: usize = 1024;

    let mut trimmer = Trimmer::new(trim, BLOCK);
    response.resize(response.len() + trimmer.memory() - 1, 0.0);
    for block in response.chunks_mut(BLOCK) {
        trimmer.process(block);
    }
}
