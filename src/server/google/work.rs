//! What an operation has to do.

use prost_types::Any;
use tonic::Code;

use super::buckets::Object;
use crate::api::pb::input_config::Source;
use crate::api::pb::output_config::Destination;
use crate::api::{Message, pb};
use crate::server::failure::{Failure, pack, type_url};
use crate::service::Format;

/// Google's limit too.
const MAX_MODELS_IN_BATCH: usize = 100;

pub(super) enum Work {
    /// Its response is the operation's.
    Inline(Box<pb::OptimizeToursRequest>),
    Files {
        models: Vec<Model>,
        response: Any,
    },
}

/// A request in one file, to be answered in another.
pub(super) struct Model {
    /// How errors name it.
    pub name: String,
    pub input: (Object, Format),
    pub output: (Object, Format),
}

impl Work {
    /// The job of a stored call.
    pub fn unpack(request: &Any) -> Result<Self, Failure> {
        fn unpack<M: Message>(packed: &Any) -> Option<M> {
            (packed.type_url == type_url::<M>()).then(|| M::decode(&*packed.value).ok())?
        }
        let inline = || unpack(request).map(|request| Ok(Self::Inline(Box::new(request))));
        let batch = || unpack(request).map(|request| Self::batch(&request));
        let uri = || unpack(request).map(|request| Self::uri(&request));
        inline()
            .or_else(batch)
            .or_else(uri)
            .ok_or_else(|| Failure::new(Code::DataLoss, "the stored call is damaged"))?
    }

    pub fn batch(request: &pb::BatchOptimizeToursRequest) -> Result<Self, Failure> {
        if !(1..=MAX_MODELS_IN_BATCH).contains(&request.model_configs.len()) {
            return Err(Failure::invalid("modelConfigs", format!("needs from 1 to {MAX_MODELS_IN_BATCH} entries")));
        }
        let mut models: Vec<Model> = Vec::new();
        for (index, config) in request.model_configs.iter().enumerate() {
            let field = |rest: &str| format!("modelConfigs[{index}]{rest}");
            let input = config.input_config.clone().unwrap_or_default();
            let output = config.output_config.clone().unwrap_or_default();
            let input_uri = input.source.as_ref().map_or("", |Source::GcsSource(source)| &source.uri);
            let output_uri = output.destination.as_ref().map_or("", |Destination::GcsDestination(target)| &target.uri);
            let output_field = field(".outputConfig.gcsDestination.uri");
            let model = Model {
                name: if config.display_name.is_empty() {
                    field("")
                } else {
                    field(&format!(" {:?}", config.display_name))
                },
                input: (
                    Object::parse(&field(".inputConfig.gcsSource.uri"), input_uri)?,
                    stated_format(field(".inputConfig.dataFormat"), input.data_format())?,
                ),
                output: (
                    Object::parse(&output_field, output_uri)?,
                    stated_format(field(".outputConfig.dataFormat"), output.data_format())?,
                ),
            };
            if let Some(rival) = models.iter().find(|other| other.output.0 == model.output.0) {
                return Err(Failure::invalid(output_field, format!("would overwrite the answer of {}", rival.name)));
            }
            models.push(model);
        }
        Ok(Self::Files { models, response: pack(&pb::BatchOptimizeToursResponse {}) })
    }

    pub fn uri(request: &pb::OptimizeToursUriRequest) -> Result<Self, Failure> {
        let file = |field: &str, uri: &Option<pb::Uri>| {
            let object = Object::parse(field, uri.as_ref().map_or("", |uri| &uri.uri))?;
            match object.uri.rsplit_once('.').map(|(_, ending)| ending.to_ascii_lowercase()).as_deref() {
                Some("json") => Ok((object, Format::Json)),
                Some("txtpb") => Ok((object, Format::ProtoText)),
                _ => Err(Failure::invalid(field, "must end in .json or .txtpb")),
            }
        };
        let (input, output) = (file("input.uri", &request.input)?, file("output.uri", &request.output)?);
        let response = pack(&pb::OptimizeToursUriResponse { output: request.output.clone() });
        Ok(Self::Files { models: vec![Model { name: "input".into(), input, output }], response })
    }
}

fn stated_format(field: String, format: pb::DataFormat) -> Result<Format, Failure> {
    match format {
        pb::DataFormat::Json => Ok(Format::Json),
        pb::DataFormat::ProtoText => Ok(Format::ProtoText),
        pb::DataFormat::Unspecified => Err(Failure::invalid(field, "must be JSON or PROTO_TEXT")),
    }
}
