mod feed;
mod files;
#[path = "../../../tests/service/mock_osrm.rs"]
mod mock_osrm;
mod osrm;
