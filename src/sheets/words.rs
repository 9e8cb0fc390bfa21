//! The columns that each kind of table may have, and the one table of the words for them.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::google;
use crate::api::table::plain;

/// A column's documented name and its other words, in three [`Tier`]s with `;` between them. Earlier words outrank later ones.
type Column = &'static str;

/// Columns that share a prefix, whose words are listed like a column's.
type Group = (&'static str, &'static [Column]);

const ORDER: Column = "order|shipment|order id|order no|order number|shipment id;\
    order nr|order num|order ref|order reference|order code|shipment no|shipment number|delivery id|delivery no|delivery number|\
    job id|job no|job number|consignment|consignment no|consignment number|tracking number|tracking no|waybill|stop id|\
    주문번호|주문|주문id|오더번호|배송번호|운송장번호|송장번호;\
    reference|ref|ref no|job|invoice|invoice no|invoice number|label|id|no|number|nr|stop|번호";
const VEHICLE: Column = "vehicle|vehicle id|van|truck;\
    vehicle no|vehicle number|vehicle name|van id|van no|truck id|truck no|lorry|registration|license plate|licence plate|plate|\
    차량|차량번호|차량id|차량명|호차;";
const DATE: Column = "date|delivery date;due date|service date|planned date|scheduled date|requested date|work date|shift date|\
    날짜|일자|배송일|배송일자|배송날짜|배송예정일|배송요청일|납품일|운행일|운행일자|근무일;";
const DAYS: Column = "days;weekdays|반복요일|운행요일;";
const STATUS: Column = "status;order status|delivery status|상태|주문상태|배송상태|처리상태;";
const PLACE: &[Column] = &[
    "latitude|lat;gps lat|gps latitude|geo lat|위도;",
    "longitude|lng|lon|long;gps lon|gps lng|gps longitude|geo lon|geo lng|경도;",
    ";coordinates|coords|lat lng|lat lon|lat long|latitude longitude|gps|좌표|위경도;",
    "place id",
    "tag",
];
/// These are read only where there is a map.
const ADDRESS_PARTS: &[Column] = &[
    ";house number|house no|house nr|street number|building number|건물번호|번지;",
    ";postcode|post code|postal code|zip|zip code|우편번호;",
    ";city|town|locality|도시|시군구;",
];
const START_ADDRESS: &[Column] = &[";address|street address|street|주소;"];
const STOP: &[Column] = &[
    "address;full address|street address|address line 1|address 1|ship to address|주소|배송지|배송주소|배송지주소|도로명주소;street",
    "earliest|window start|time window start|window from;\
        earliest time|earliest arrival|earliest delivery|time window from|tw start|slot start|time from|from time|ready time|not before|deliver from|deliver after|\
        opening time|시작시간|시작시각|배송시작|배송시작시간|희망시작시간;start time|opens|from",
    "latest|window end|time window end|window to|deadline;\
        latest time|latest arrival|latest delivery|time window to|tw end|slot end|time to|to time|due time|not after|deliver by|deliver before|\
        closing time|종료시간|종료시각|배송종료|배송종료시간|희망종료시간|마감시간;end time|closes|to",
    ";time window|time windows|window|windows|time slot|slot|opening hours|시간대|배송시간대|희망시간|희망시간대|배송희망시간;",
    ";earliest 2|window start 2|window 2 start|time window start 2|time window 2 start;",
    ";latest 2|window end 2|window 2 end|time window end 2|time window 2 end;",
    ";time window 2|window 2;",
    "service minutes|service min|duration minutes|duration min|minutes",
    "service seconds|duration seconds|seconds",
    ";stop minutes|stop min|parking minutes|정차시간분|주차시간분;",
    "service|service time|duration;service duration|stop duration|time at stop|time on site|dwell time|unloading time|\
        작업시간|서비스시간|하차시간|체류시간|소요시간;",
];

const ORDERS: &[Group] = &[
    (
        "",
        &[
            ORDER,
            "action",
            STATUS,
            DATE,
            DAYS,
            "penalty",
            ";split|may split|splittable|분할|분할배송;",
            "kind;stop type|job type|order type|구분|유형;type",
        ],
    ),
    (
        "",
        &[
            "name|customer;customer name|client|client name|recipient|recipient name|consignee|company|company name|ship to name|\
        고객명|고객|거래처|거래처명|수령인|수취인|받는분|상호|이름;contact name|contact",
        ],
    ),
    (
        "",
        &[
            ";phone|phone number|phone no|telephone|tel|mobile|contact phone|customer phone|contact number|전화번호|전화|연락처|휴대폰;",
        ],
    ),
    (
        "",
        &[
            ";notes|note|delivery notes|driver notes|instructions|delivery instructions|special instructions|comments|comment|remarks|memo|\
        비고|메모|배송메모|요청사항|배송메시지;",
        ],
    ),
    ("|allowed", &["vehicles|vehicle;지정차량|차량|차량번호;"]),
    ("|delivery;customer|drop off|dest|destination|배송지|도착지", PLACE),
    ("|delivery;drop off|도착지", STOP),
    ("pickup;collection|픽업|상차지|수거", PLACE),
    ("pickup;collection|픽업|상차지|수거", STOP),
    ("|delivery;customer|drop off|ship to|도착지", ADDRESS_PARTS),
    ("pickup;collection|픽업|상차지|수거", ADDRESS_PARTS),
];

const VISITS: &[Group] = &[
    (
        "",
        &[
            ORDER,
            VEHICLE,
            "kind",
            "status|outcome;result|상태|배송상태|결과;",
            "date;날짜|일자|배송일;",
            "retry after;재방문시간;",
            "event id",
        ],
    ),
    (
        "",
        &[
            "completed at|completed|delivered at|time|end time;completed time|completion time|delivered time|완료시간|완료시각|완료일시|배송완료시간;",
        ],
    ),
    ("", &["started at|start time;arrived at|도착시간|도착시각;"]),
];

const FLEET: &[Group] = &[
    (
        "",
        &[
            VEHICLE,
            "name|driver;driver name|기사|기사명|운전자;",
            DATE,
            DAYS,
            "new day;새날;",
            "action",
            ";max trips|maximum trips|trip limit|최대회전|최대회전수;",
        ],
    ),
    (
        "",
        &[
            "shift start;start time|shift from|work start|available from|departure time|출근시간|근무시작|근무시작시간|시작시간|출발시간;start|from",
        ],
    ),
    (
        "",
        &[
            "shift end;end time|shift to|work end|available to|available until|finish time|return time|퇴근시간|근무종료|근무종료시간|종료시간|복귀시간;end|to|finish",
        ],
    ),
    ("", &[";shift|working hours|shift hours|근무시간;"]),
    (
        "",
        &[
            "fixed cost;cost per day|daily cost|고정비;",
            "cost per km;cost per kilometer|cost per kilometre|km당비용;",
            "cost per hour;hourly cost|hourly rate|시간당비용;",
        ],
    ),
    (
        "break;lunch|휴게",
        &["earliest;from|시작;", "latest;to|종료;", "minutes|min;duration min|duration minutes|length min|시간분;"],
    ),
    ("|start|depot;차고지|출발지", PLACE),
    ("|start|depot;차고지|출발지", START_ADDRESS),
    ("|start|depot;차고지|출발지", ADDRESS_PARTS),
    ("end;도착지", PLACE),
    ("end;도착지", START_ADDRESS),
    ("end;도착지", ADDRESS_PARTS),
];

/// The words of each choice. The first is the documented one.
pub const ACTIONS: &[&str] =
    &["add|added|new|추가", "change|changed|update|updated|변경|수정", "cancel|cancelled|canceled|delete|취소|삭제"];
pub const KINDS: &[&str] =
    &["delivery|dropoff|deliver|drop|배송|배달|하차", "pickup|collection|collect|수거|회수|픽업|상차"];
pub const YES_OR_NO: &[&str] = &["yes|y|true|1|x|예", "no|n|false|0|아니오"];
const COMPLETED: &str = "completed|complete|done|delivered|collected|closed|finished|완료|배송완료|수거완료";
const FAILED: &str = "failed|undelivered|notdelivered|실패|배송실패|부재";
pub const OUTCOMES: &[&str] = &[COMPLETED, "completed|ok", FAILED];
pub const STATUSES: &[&str] = &[
    "open|new|pending|active|confirmed|ready|planned|scheduled|assigned|booked|changed|updated|ok|picked|packed|loaded|dispatched|\
        inprogress|intransit|outfordelivery|접수|신규|대기|확정|배송대기|배송준비|배송중|변경",
    "cancelled|canceled|cancel|void|voided|deleted|withdrawn|취소|주문취소|배송취소|취소됨|취소완료",
    COMPLETED,
    FAILED,
];
/// A row with one of these in place of a label adds up the rows above it.
pub const TOTALS: &str = "total|totals|grandtotal|subtotal|sum|합계|소계|총계|총합계|계|gesamt|summe|totaal";

/// What a table lists, in the order in which a workbook's sheets are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Fleet,
    GoogleFleet,
    Orders,
    GoogleOrders,
    /// Orders, of which those with a time of completion are visits.
    Progress,
    Visits,
}

/// How surely a word means its column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    /// The config says so.
    Configured,
    /// Two such words for one column are a fault. Any other word gives way to a better one.
    Documented,
    Usual,
    /// It is also used for other things, so reading it is a guess.
    Vague,
}

#[derive(Clone, Debug)]
pub struct Word {
    /// The documented name.
    pub column: String,
    pub rank: (Tier, usize),
}

impl Subject {
    pub const ALL: [Self; 6] =
        [Self::Fleet, Self::GoogleFleet, Self::Orders, Self::GoogleOrders, Self::Progress, Self::Visits];

    pub fn name(self) -> &'static str {
        match self {
            Self::Fleet | Self::GoogleFleet => "fleet",
            Self::Orders | Self::GoogleOrders | Self::Progress => "orders",
            Self::Visits => "visits",
        }
    }

    /// By plain spelling.
    pub fn words(self) -> &'static HashMap<String, Word> {
        static ALL: LazyLock<[HashMap<String, Word>; 6]> = LazyLock::new(|| {
            let exactly = |names: Vec<String>| {
                names.into_iter().map(|column| (plain(&column), Word { column, rank: (Tier::Documented, 0) })).collect()
            };
            let mut fleet = spell_out(&[FLEET]);
            for (index, vague) in ["label", "id", "no", "번호"].into_iter().enumerate() {
                fleet.insert(vague.into(), Word { column: "vehicle".into(), rank: (Tier::Vague, index) });
            }
            let (orders, progress, visits) = (spell_out(&[ORDERS]), spell_out(&[VISITS, ORDERS]), spell_out(&[VISITS]));
            [fleet, exactly(google::fleet_columns()), orders, exactly(google::order_columns()), progress, visits]
        });
        &ALL[self as usize]
    }
}

fn ranked(words: &'static str) -> impl Iterator<Item = (&'static str, (Tier, usize))> {
    let tiers = words.split(';').zip([Tier::Documented, Tier::Usual, Tier::Vague]);
    tiers.flat_map(|(words, tier)| words.split('|').enumerate().map(move |(index, word)| (word, (tier, index))))
}

/// The first meaning of a word stands.
fn spell_out(tables: &[&[Group]]) -> HashMap<String, Word> {
    let mut all = HashMap::new();
    for &(prefixes, columns) in tables.iter().copied().flatten() {
        for column in columns {
            let words = || ranked(column).filter(|(word, _)| !word.is_empty());
            let name = [ranked(prefixes).next(), words().next()].map(|word| word.map_or("", |own| own.0)).join(" ");
            for ((prefix, (tier, _)), (word, rank)) in
                ranked(prefixes).flat_map(|prefix| words().map(move |word| (prefix, word)))
            {
                let rank = (rank.0.max(tier), rank.1);
                all.entry(plain(&[prefix, word].concat())).or_insert_with(|| Word { column: name.trim().into(), rank });
            }
        }
    }
    all
}
