//! Google's codes and names for what can be wrong with a request, each with our explanation.

/// A kind of fault.
#[derive(Clone, Copy)]
pub struct Code {
    pub number: i32,
    pub name: &'static str,
    pub message: &'static str,
}

impl Code {
    /// A family's general code stands for every condition that has no code of its own.
    pub const fn saying(self, message: &'static str) -> Self {
        Self { message, ..self }
    }
}

pub const COST: &str = "a cost must be a number from 0 to 1e15";
const SPAN: &str = "a duration must be whole seconds, and not negative";
const TOO_LONG: &str = "this is longer than the span from globalStartTime to globalEndTime";
pub const TIME: &str = "a time must be a whole second between 1970 and 9999";
const GENERAL: &str = "this is not valid";

macro_rules! codes {
    ($($number:literal $name:ident $message:expr;)*) => {
        $(pub const $name: Code = Code { number: $number, name: stringify!($name), message: $message };)*
    };
}

codes! {
    12 REQUEST_OPTIONS_ERROR GENERAL;
    1201 REQUEST_OPTIONS_INVALID_SOLVING_MODE "unknown solving mode";
    1203 REQUEST_OPTIONS_INVALID_MAX_VALIDATION_ERRORS "the number of errors to list must be positive";
    1204 REQUEST_OPTIONS_INVALID_GEODESIC_METERS_PER_SECOND "the speed must be a finite number";
    1205 REQUEST_OPTIONS_GEODESIC_METERS_PER_SECOND_TOO_SMALL "the speed must be at least 1 m/s";
    1206 REQUEST_OPTIONS_MISSING_GEODESIC_METERS_PER_SECOND "useGeodesicDistances needs a speed";
    1211 REQUEST_OPTIONS_TRAVEL_MODE_INCOMPATIBLE_WITH_TRAFFIC "traffic cannot be considered for a vehicle that walks";
    1214 REQUEST_OPTIONS_TRAFFIC_ENABLED_WITHOUT_GLOBAL_START_TIME "considerRoadTraffic needs globalStartTime";
    1215 REQUEST_OPTIONS_TRAFFIC_ENABLED_WITH_PRECEDENCES "considerRoadTraffic cannot be used with precedence rules";
    20 INJECTED_SOLUTION_ERROR GENERAL;
    2000 INJECTED_SOLUTION_MISSING_LABEL "a label is needed to match by label";
    2001 INJECTED_SOLUTION_DUPLICATE_LABEL "a label must be unique to match by label";
    2002 INJECTED_SOLUTION_AMBIGUOUS_INDEX
        "relaxations name vehicles by index, so each route needs a vehicleIndex of its own";
    2005 INJECTED_SOLUTION_CONCURRENT_SOLUTION_TYPES "routes to refresh cannot be combined with an injected solution";
    2008 INJECTED_SOLUTION_REFRESH_WITHOUT_POPULATE "routes to refresh need populatePolylines";
    22 SHIPMENT_MODEL_ERROR GENERAL;
    2200 SHIPMENT_MODEL_TOO_LARGE GENERAL;
    2201 SHIPMENT_MODEL_TOO_MANY_CAPACITY_TYPES "load limits may name at most 256 types";
    2202 SHIPMENT_MODEL_GLOBAL_START_TIME_NEGATIVE_OR_NAN TIME;
    2203 SHIPMENT_MODEL_GLOBAL_END_TIME_TOO_LARGE_OR_NAN TIME;
    2204 SHIPMENT_MODEL_GLOBAL_START_TIME_AFTER_GLOBAL_END_TIME "globalStartTime is after globalEndTime";
    2205 SHIPMENT_MODEL_GLOBAL_DURATION_TOO_LONG "the model may span at most 31,536,000 seconds, which is 365 days";
    2206 SHIPMENT_MODEL_MAX_ACTIVE_VEHICLES_NOT_POSITIVE "at least one vehicle must be allowed";
    2207 SHIPMENT_MODEL_DURATION_MATRIX_TOO_LARGE "the matrices may hold at most 128 million legs";
    24 INDEX_ERROR GENERAL;
    26 TAG_ERROR GENERAL;
    2800 TIME_WINDOW_INVALID_START_TIME TIME;
    2801 TIME_WINDOW_INVALID_END_TIME TIME;
    2802 TIME_WINDOW_INVALID_SOFT_START_TIME TIME;
    2803 TIME_WINDOW_INVALID_SOFT_END_TIME TIME;
    2804 TIME_WINDOW_OUTSIDE_GLOBAL_TIME_WINDOW "this is not between globalStartTime and globalEndTime";
    2805 TIME_WINDOW_START_TIME_AFTER_END_TIME "the window starts after it ends";
    2806 TIME_WINDOW_INVALID_COST_PER_HOUR_BEFORE_SOFT_START_TIME COST;
    2807 TIME_WINDOW_INVALID_COST_PER_HOUR_AFTER_SOFT_END_TIME COST;
    2808 TIME_WINDOW_COST_BEFORE_SOFT_START_TIME_WITHOUT_SOFT_START_TIME "this cost needs softStartTime";
    2809 TIME_WINDOW_COST_AFTER_SOFT_END_TIME_WITHOUT_SOFT_END_TIME "this cost needs softEndTime";
    2810 TIME_WINDOW_SOFT_START_TIME_WITHOUT_COST_BEFORE_SOFT_START_TIME
        "softStartTime needs costPerHourBeforeSoftStartTime";
    2811 TIME_WINDOW_SOFT_END_TIME_WITHOUT_COST_AFTER_SOFT_END_TIME "softEndTime needs costPerHourAfterSoftEndTime";
    2812 TIME_WINDOW_OVERLAPPING_ADJACENT_OR_EARLIER_THAN_PREVIOUS
        "a window must start after the one before it has ended";
    2813 TIME_WINDOW_START_TIME_AFTER_SOFT_START_TIME "softStartTime is before startTime";
    2814 TIME_WINDOW_SOFT_START_TIME_AFTER_END_TIME "softStartTime is after endTime, so its cost is always paid";
    2815 TIME_WINDOW_START_TIME_AFTER_SOFT_END_TIME "softEndTime is before startTime, so its cost is always paid";
    2816 TIME_WINDOW_SOFT_END_TIME_AFTER_END_TIME "softEndTime is after endTime";
    2817 TIME_WINDOW_COST_BEFORE_SOFT_START_TIME_SET_AND_MULTIPLE_WINDOWS
        "a window with soft times must be the only one";
    2818 TIME_WINDOW_COST_AFTER_SOFT_END_TIME_SET_AND_MULTIPLE_WINDOWS "a window with soft times must be the only one";
    3000 TRANSITION_ATTRIBUTES_INVALID_COST COST;
    3001 TRANSITION_ATTRIBUTES_INVALID_COST_PER_KILOMETER COST;
    3002 TRANSITION_ATTRIBUTES_DUPLICATE_TAG_PAIR "an earlier entry has the same source and destination tags";
    3003 TRANSITION_ATTRIBUTES_DISTANCE_LIMIT_MAX_METERS_UNSUPPORTED "a transition's distance limit can only be soft";
    3004 TRANSITION_ATTRIBUTES_UNSPECIFIED_SOURCE_TAGS "set srcTag or excludedSrcTag";
    3005 TRANSITION_ATTRIBUTES_CONFLICTING_SOURCE_TAGS_FIELDS "set only one of srcTag and excludedSrcTag";
    3006 TRANSITION_ATTRIBUTES_UNSPECIFIED_DESTINATION_TAGS "set dstTag or excludedDstTag";
    3007 TRANSITION_ATTRIBUTES_CONFLICTING_DESTINATION_TAGS_FIELDS "set only one of dstTag and excludedDstTag";
    3008 TRANSITION_ATTRIBUTES_DELAY_DURATION_NEGATIVE_OR_NAN SPAN;
    3009 TRANSITION_ATTRIBUTES_DELAY_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    31 AMOUNT_ERROR "an amount may be at most 1e13; choose a larger unit";
    3100 AMOUNT_NEGATIVE_VALUE "an amount cannot be negative";
    33 LOAD_LIMIT_ERROR GENERAL;
    3303 LOAD_LIMIT_INVALID_COST_ABOVE_SOFT_MAX COST;
    3304 LOAD_LIMIT_SOFT_MAX_WITHOUT_COST_ABOVE_SOFT_MAX "softMaxLoad needs costPerUnitAboveSoftMax";
    3305 LOAD_LIMIT_COST_ABOVE_SOFT_MAX_WITHOUT_SOFT_MAX "this cost needs a positive softMaxLoad";
    3306 LOAD_LIMIT_NEGATIVE_SOFT_MAX "a load cannot be negative";
    3307 LOAD_LIMIT_MIXED_DEMAND_TYPE "a soft limit needs a load type that is only picked up or only delivered";
    3308 LOAD_LIMIT_MAX_LOAD_NEGATIVE_VALUE "a load cannot be negative";
    3309 LOAD_LIMIT_SOFT_MAX_ABOVE_MAX "softMaxLoad is above maxLoad";
    3401 INTERVAL_MIN_EXCEEDS_MAX "min is above max";
    3402 INTERVAL_NEGATIVE_MIN "a load cannot be negative";
    3403 INTERVAL_NEGATIVE_MAX "a load cannot be negative";
    3404 INTERVAL_MIN_EXCEEDS_CAPACITY "this is above maxLoad";
    3405 INTERVAL_MAX_EXCEEDS_CAPACITY "this is above maxLoad";
    36 DISTANCE_LIMIT_ERROR "this cost is for transition attributes only";
    3601 DISTANCE_LIMIT_INVALID_COST_AFTER_SOFT_MAX COST;
    3602 DISTANCE_LIMIT_SOFT_MAX_WITHOUT_COST_AFTER_SOFT_MAX "softMaxMeters needs costPerKilometerAboveSoftMax";
    3603 DISTANCE_LIMIT_COST_AFTER_SOFT_MAX_WITHOUT_SOFT_MAX "this cost needs softMaxMeters";
    3604 DISTANCE_LIMIT_NEGATIVE_MAX "a distance cannot be negative";
    3605 DISTANCE_LIMIT_NEGATIVE_SOFT_MAX "a distance cannot be negative";
    3606 DISTANCE_LIMIT_SOFT_MAX_LARGER_THAN_MAX "softMaxMeters is above maxMeters";
    3800 DURATION_LIMIT_MAX_DURATION_NEGATIVE_OR_NAN SPAN;
    3801 DURATION_LIMIT_SOFT_MAX_DURATION_NEGATIVE_OR_NAN SPAN;
    3802 DURATION_LIMIT_INVALID_COST_PER_HOUR_AFTER_SOFT_MAX COST;
    3803 DURATION_LIMIT_SOFT_MAX_WITHOUT_COST_AFTER_SOFT_MAX "softMaxDuration needs costPerHourAfterSoftMax";
    3804 DURATION_LIMIT_COST_AFTER_SOFT_MAX_WITHOUT_SOFT_MAX "this cost needs softMaxDuration";
    3805 DURATION_LIMIT_QUADRATIC_SOFT_MAX_DURATION_NEGATIVE_OR_NAN SPAN;
    3806 DURATION_LIMIT_INVALID_COST_AFTER_QUADRATIC_SOFT_MAX COST;
    3807 DURATION_LIMIT_QUADRATIC_SOFT_MAX_WITHOUT_COST_PER_SQUARE_HOUR
        "quadraticSoftMaxDuration needs costPerSquareHourAfterQuadraticSoftMax";
    3808 DURATION_LIMIT_COST_PER_SQUARE_HOUR_WITHOUT_QUADRATIC_SOFT_MAX "this cost needs quadraticSoftMaxDuration";
    3809 DURATION_LIMIT_QUADRATIC_SOFT_MAX_WITHOUT_MAX "quadraticSoftMaxDuration needs maxDuration";
    3810 DURATION_LIMIT_SOFT_MAX_LARGER_THAN_MAX "this is above maxDuration";
    3811 DURATION_LIMIT_QUADRATIC_SOFT_MAX_LARGER_THAN_MAX "this is above maxDuration";
    3812 DURATION_LIMIT_DIFF_BETWEEN_MAX_AND_QUADRATIC_SOFT_MAX_TOO_LARGE "this may be at most a day below maxDuration";
    3813 DURATION_LIMIT_MAX_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    3814 DURATION_LIMIT_SOFT_MAX_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    3815 DURATION_LIMIT_QUADRATIC_SOFT_MAX_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    40 SHIPMENT_ERROR GENERAL;
    4000 SHIPMENT_PD_ABSOLUTE_DETOUR_LIMIT_DURATION_NEGATIVE_OR_NAN SPAN;
    4001 SHIPMENT_PD_ABSOLUTE_DETOUR_LIMIT_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    4002 SHIPMENT_PD_TIME_LIMIT_DURATION_NEGATIVE_OR_NAN SPAN;
    4003 SHIPMENT_PD_TIME_LIMIT_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    4005 SHIPMENT_NO_PICKUP_NO_DELIVERY "a shipment needs a pickup or a delivery";
    4006 SHIPMENT_INVALID_PENALTY_COST COST;
    4007 SHIPMENT_ALLOWED_VEHICLE_INDEX_OUT_OF_BOUNDS "there is no vehicle with this index";
    4008 SHIPMENT_DUPLICATE_ALLOWED_VEHICLE_INDEX "this vehicle is listed twice";
    4009 SHIPMENT_INCONSISTENT_COST_FOR_VEHICLE_SIZE_WITHOUT_INDEX
        "give one cost for each vehicle, or set costsPerVehicleIndices";
    4010 SHIPMENT_INCONSISTENT_COST_FOR_VEHICLE_SIZE_WITH_INDEX "give one cost for each of costsPerVehicleIndices";
    4011 SHIPMENT_INVALID_COST_FOR_VEHICLE COST;
    4012 SHIPMENT_COST_FOR_VEHICLE_INDEX_OUT_OF_BOUNDS "there is no vehicle with this index";
    4013 SHIPMENT_DUPLICATE_COST_FOR_VEHICLE_INDEX "this vehicle is listed twice";
    4014 SHIPMENT_PD_LIMIT_WITHOUT_PICKUP_AND_DELIVERY "this limit needs both a pickup and a delivery";
    4015 SHIPMENT_PD_RELATIVE_DETOUR_LIMIT_INVALID "a relative detour must be a number from 0 to 1e15";
    4016 SHIPMENT_PD_DETOUR_LIMIT_AND_EXTRA_VISIT_DURATION
        "a detour limit cannot be combined with an extra duration for this visit type";
    42 VEHICLE_ERROR GENERAL;
    4203 VEHICLE_EMPTY_START_TAG "a tag cannot be empty";
    4204 VEHICLE_DUPLICATE_START_TAG "this tag is listed twice";
    4205 VEHICLE_EMPTY_END_TAG "a tag cannot be empty";
    4206 VEHICLE_DUPLICATE_END_TAG "this tag is listed twice";
    4207 VEHICLE_EXTRA_VISIT_DURATION_NEGATIVE_OR_NAN SPAN;
    4208 VEHICLE_EXTRA_VISIT_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    4209 VEHICLE_EXTRA_VISIT_DURATION_EMPTY_KEY "a visit type cannot be empty";
    4216 VEHICLE_IGNORED_WITH_USED_IF_ROUTE_IS_EMPTY "an ignored vehicle cannot be used";
    4217 VEHICLE_INVALID_COST_PER_KILOMETER COST;
    4218 VEHICLE_INVALID_COST_PER_HOUR COST;
    4219 VEHICLE_INVALID_COST_PER_TRAVELED_HOUR COST;
    4220 VEHICLE_INVALID_FIXED_COST COST;
    4221 VEHICLE_INVALID_TRAVEL_DURATION_MULTIPLE "the multiple must be from 0.001 to 1000";
    4222 VEHICLE_MINIMUM_DURATION_LONGER_THAN_DURATION_LIMIT
        "the start and end windows are further apart than this limit";
    4223 VEHICLE_TRAVEL_DURATION_MULTIPLE_WITH_SHIPMENT_PD_DETOUR_LIMITS
        "detour limits need travel that is the same for every vehicle";
    4224 VEHICLE_MATRIX_INDEX_WITH_SHIPMENT_PD_DETOUR_LIMITS "detour limits need a single matrix";
    44 VISIT_REQUEST_ERROR GENERAL;
    4400 VISIT_REQUEST_EMPTY_TAG "a tag cannot be empty";
    4401 VISIT_REQUEST_DUPLICATE_TAG "this tag is listed twice";
    4404 VISIT_REQUEST_DURATION_NEGATIVE_OR_NAN SPAN;
    4405 VISIT_REQUEST_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    46 PRECEDENCE_ERROR "an offset must be whole seconds, and at most 365 days either way";
    4600 PRECEDENCE_RULE_MISSING_FIRST_INDEX "this index is required";
    4601 PRECEDENCE_RULE_MISSING_SECOND_INDEX "this index is required";
    4602 PRECEDENCE_RULE_FIRST_INDEX_OUT_OF_BOUNDS "there is no shipment with this index";
    4603 PRECEDENCE_RULE_SECOND_INDEX_OUT_OF_BOUNDS "there is no shipment with this index";
    4604 PRECEDENCE_RULE_DUPLICATE_INDEX "a visit cannot precede itself";
    4605 PRECEDENCE_RULE_INEXISTENT_FIRST_VISIT_REQUEST "the shipment has no such visit, so the rule has no effect";
    4606 PRECEDENCE_RULE_INEXISTENT_SECOND_VISIT_REQUEST "the shipment has no such visit, so the rule has no effect";
    48 BREAK_ERROR TIME;
    4800 BREAK_RULE_EMPTY "frequency constraints need break requests";
    4801 BREAK_REQUEST_UNSPECIFIED_DURATION "this field is required";
    4802 BREAK_REQUEST_UNSPECIFIED_EARLIEST_START_TIME "this field is required";
    4803 BREAK_REQUEST_UNSPECIFIED_LATEST_START_TIME "this field is required";
    4804 BREAK_REQUEST_DURATION_NEGATIVE_OR_NAN "a break must last whole seconds, and at least one";
    4805 BREAK_REQUEST_LATEST_START_TIME_BEFORE_EARLIEST_START_TIME "latestStartTime is before earliestStartTime";
    4806 BREAK_REQUEST_EARLIEST_START_TIME_BEFORE_GLOBAL_START_TIME "this is before globalStartTime";
    4807 BREAK_REQUEST_LATEST_END_TIME_AFTER_GLOBAL_END_TIME "a break that starts this late ends after globalEndTime";
    4808 BREAK_REQUEST_NON_SCHEDULABLE "the breaks before this one cannot end by its latest start";
    4809 BREAK_FREQUENCY_MAX_INTER_BREAK_DURATION_NEGATIVE_OR_NAN "a duration must be whole seconds, and at least one";
    4810 BREAK_FREQUENCY_MIN_BREAK_DURATION_NEGATIVE_OR_NAN SPAN;
    4811 BREAK_FREQUENCY_MIN_BREAK_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    4812 BREAK_FREQUENCY_MAX_INTER_BREAK_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    4813 BREAK_REQUEST_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
    4814 BREAK_FREQUENCY_MISSING_MAX_INTER_BREAK_DURATION "this field is required";
    4815 BREAK_FREQUENCY_MISSING_MIN_BREAK_DURATION "this field is required";
    5001 SHIPMENT_TYPE_INCOMPATIBILITY_EMPTY_TYPE "a type cannot be empty";
    5002 SHIPMENT_TYPE_INCOMPATIBILITY_LESS_THAN_TWO_TYPES "list at least two types";
    5003 SHIPMENT_TYPE_INCOMPATIBILITY_DUPLICATE_TYPE "this type is listed twice";
    5004 SHIPMENT_TYPE_INCOMPATIBILITY_INVALID_INCOMPATIBILITY_MODE "choose one of the two modes";
    5005 SHIPMENT_TYPE_INCOMPATIBILITY_TOO_MANY_INCOMPATIBILITIES "a model may have at most 1,000 incompatibilities";
    52001 SHIPMENT_TYPE_REQUIREMENT_NO_REQUIRED_TYPE "list at least one required type";
    52002 SHIPMENT_TYPE_REQUIREMENT_NO_DEPENDENT_TYPE "list at least one dependent type";
    52003 SHIPMENT_TYPE_REQUIREMENT_INVALID_REQUIREMENT_MODE "choose one of the three modes";
    52004 SHIPMENT_TYPE_REQUIREMENT_TOO_MANY_REQUIREMENTS "a model may have at most 1,000 requirements";
    52005 SHIPMENT_TYPE_REQUIREMENT_EMPTY_REQUIRED_TYPE "a type cannot be empty";
    52006 SHIPMENT_TYPE_REQUIREMENT_DUPLICATE_REQUIRED_TYPE "this type is listed twice";
    52007 SHIPMENT_TYPE_REQUIREMENT_NO_REQUIRED_TYPE_FOUND "no shipment has any of these types";
    52008 SHIPMENT_TYPE_REQUIREMENT_EMPTY_DEPENDENT_TYPE "a type cannot be empty";
    52009 SHIPMENT_TYPE_REQUIREMENT_DUPLICATE_DEPENDENT_TYPE "this type is listed twice";
    52010 SHIPMENT_TYPE_REQUIREMENT_SELF_DEPENDENT_TYPE "a type cannot require itself";
    52011 SHIPMENT_TYPE_REQUIREMENT_GRAPH_HAS_CYCLES "through other requirements, this type requires itself";
    56 DURATION_SECONDS_MATRIX_ERROR GENERAL;
    5600 DURATION_SECONDS_MATRIX_DURATION_NEGATIVE_OR_NAN SPAN;
    5601 DURATION_SECONDS_MATRIX_DURATION_EXCEEDS_GLOBAL_DURATION TOO_LONG;
}
