//! From the arguments that a user writes to the one radio that they mean.

use seify::{Args, Driver};

use super::habits::Habits;
use crate::prelude::*;

const USB_HELP: &str =
    "on Linux your user needs a udev rule for the radio; see \"Radios and files\" in the manual";

pub fn parse(text: &str) -> Result<Args, Error> {
    let mut args = Args::new();
    for pair in text.split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').ok_or_else(|| {
            Error::usage(format!("`{text:.80}` does not pick a radio")).help(
                "write KEY=VALUE pairs with commas, such as driver=hackrf; `phyflow devices` lists them",
            )
        })?;
        args.set(key.trim(), value.trim().trim_matches(['"', '\'']));
    }
    // seify knows several spellings of each driver.
    let usual =
        value(&args, "driver").and_then(|name| name.parse::<Driver>().ok()).and_then(|driver| {
            Habits::drivers()
                .into_iter()
                .find(|name| name.parse::<Driver>().is_ok_and(|own| own == driver))
        });
    usual.into_iter().for_each(|name| _ = args.set("driver", name));
    Ok(args)
}

pub fn value<'a>(args: &'a Args, key: &str) -> Option<&'a str> {
    args.map().get(key).map(String::as_str)
}

/// The arguments as a user would write them, the driver first.
pub fn spelt(args: &Args) -> String {
    let shown = |key: &str, value: &str| match (key, hackrf_serial(args)) {
        ("serial", Some(serial)) if args.map().contains_key("vid") => format!("serial={serial}"),
        _ => format!("{key}={value}"),
    };
    let mut pairs: Vec<_> =
        args.iter().map(|(key, value)| (key != "driver", shown(key, value))).collect();
    pairs.sort();
    pairs.into_iter().map(|(_, pair)| pair).collect::<Vec<_>>().join(",")
}

/// seify gives a HackRF's serial number in decimal, and the maker's tools in 32 hex digits.
fn hackrf_serial(found: &Args) -> Option<String> {
    let serial = value(found, "serial").filter(|_| value(found, "driver") == Some("hackrf"))?;
    Some(format!("{:032x}", serial.parse::<u128>().ok()?))
}

/// As with the maker's tools, the last digits are enough.
fn has_serial(found: &Args, wanted: &str) -> bool {
    let digits = wanted.to_ascii_lowercase();
    value(found, "serial") == Some(wanted)
        || hackrf_serial(found).is_some_and(|own| own.ends_with(digits.trim_start_matches("0x")))
}

/// seify hands SoapySDR `driver=soapy`, for which SoapySDR would skip every module.
#[cfg(feature = "soapy")]
fn probe_soapy(mut args: Args) -> Result<Vec<Args>, seify::Error> {
    args.remove("driver");
    if let Some(module) = args.remove("soapy_driver") {
        args.set("driver", module);
    }
    seify::impls::Soapy::probe(&args)
}

#[cfg(not(feature = "soapy"))]
fn probe_soapy(_: Args) -> Result<Vec<Args>, seify::Error> {
    Err(seify::Error::DriverFeatureNotEnabled { driver: Driver::Soapy })
}

fn probe_driver(driver: &str, wanted: &Args) -> Result<Vec<Args>, seify::Error> {
    let mut args = wanted.clone();
    args.set("driver", driver);
    let serial = (driver == "hackrf").then(|| args.remove("serial")).flatten();
    let found = match driver {
        "soapy" => probe_soapy(args)?,
        _ => seify::Registry::default()
            .probe(args)?
            .into_iter()
            .map(|found| found.into_args())
            .collect(),
    };
    let tidy = |found: Args| {
        let mut args = Args::new();
        // Arguments travel as one string with commas, so a value cannot hold one.
        found.iter().for_each(|(key, value)| _ = args.set(key, value.replace(',', " ")));
        args.set("driver", driver);
        args
    };
    let is_wanted = |found: &Args| serial.as_ref().is_none_or(|serial| has_serial(found, serial));
    Ok(found.into_iter().map(tidy).filter(is_wanted).collect())
}

/// The radios that match, and why drivers could not look. Each is asked by itself, so that one that
/// fails does not hide the radios of the others.
pub fn probe(wanted: &Args) -> Result<(Vec<Args>, Vec<String>), Error> {
    let named = value(wanted, "driver").or(value(wanted, "soapy_driver").map(|_| "soapy"));
    if let Some(driver) = named.filter(|driver| !Habits::drivers().contains(driver)) {
        return Err(Error::usage(format!(
            "there is no driver `{driver}`; a SoapySDR module is named as driver=soapy,soapy_driver={driver}"
        ))
        .suggest(driver, Habits::drivers().into_iter().chain(["sim"])));
    }
    let (mut found, mut failures) = (Vec::new(), Vec::new());
    for driver in named.map_or(Habits::drivers().to_vec(), |driver| vec![driver]) {
        match probe_driver(driver, wanted) {
            Ok(radios) => found.extend(radios),
            Err(seify::Error::DriverFeatureNotEnabled { .. }) if named.is_some() => {
                return Err(Error::usage(format!("this build has no driver `{driver}`"))
                    .help(format!("install it with --features {driver}")));
            }
            Err(seify::Error::DriverFeatureNotEnabled { .. } | seify::Error::DeviceNotFound) => {}
            Err(cause) => {
                failures.push(format!("the driver `{driver}` could not look for radios: {cause}"))
            }
        }
    }
    Ok((found, failures))
}

fn is_about_permission(cause: &str) -> bool {
    ["permission", "access denied", "os error 13"]
        .iter()
        .any(|sign| cause.to_lowercase().contains(sign))
}

pub fn only_one(
    args: &str,
    (mut found, failures): (Vec<Args>, Vec<String>),
) -> Result<Args, Error> {
    let none = format!("no radio matches `{args}`");
    match (found.pop(), failures.join("; ")) {
        (Some(only), _) if found.is_empty() => Ok(only),
        (Some(last), _) => {
            let all: Vec<_> = found.iter().chain([&last]).map(spelt).collect();
            Err(Error::usage(format!("{} radios match `{args}`", all.len()))
                .help(format!("pick one: {}", all.join(" or "))))
        }
        (None, causes) if causes.is_empty() => Err(Error::new(none)
            .help("check the cable and the arguments; `phyflow devices` lists what is there")),
        (None, causes) if is_about_permission(&causes) => {
            Err(Error::new(format!("{none}: {causes}")).help(USB_HELP))
        }
        (None, causes) => Err(Error::new(format!("{none}: {causes}"))),
    }
}

pub fn cannot_open(args: &str, habits: Habits, cause: &seify::Error) -> Error {
    let error = Error::new(format!("cannot open the radio `{args}`: {cause}"));
    match cause {
        seify::Error::Busy => {
            error.help("close the program that uses it, or unload the kernel's driver for it")
        }
        _ if is_about_permission(&cause.to_string()) => error.help(USB_HELP),
        seify::Error::DeviceNotFound => error,
        // The driver does not look at the FPGA, and fails at its first word to it.
        _ if habits.driver == "bladerf" => error.help(
            "a bladeRF 1 cannot work without an FPGA image stored in its flash; store one with `bladeRF-cli -L hostedx40.rbf` or hostedx115.rbf, and plug it in again",
        ),
        _ => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hackrf_is_picked_by_its_serial_number_as_its_makers_tools_print_it() {
        let found =
            parse(&format!("driver=HackRFOne,vid=0x1d50,serial={}", 0x457863c82b3a5d1f_u128))
                .unwrap();
        let whole = "0000000000000000457863c82b3a5d1f";
        for serial in [whole, "2B3A5D1F", "0x2b3a5d1f", &0x457863c82b3a5d1f_u128.to_string()] {
            assert!(has_serial(&found, serial), "{serial}");
        }
        assert!(!has_serial(&found, "2b3a5d1e"));
        assert_eq!(spelt(&found), format!("driver=hackrf,serial={whole},vid=0x1d50"));
    }

    #[test]
    fn no_radio_is_guessed_and_a_failed_search_gives_its_cause() {
        let radios =
            ["driver=hackrf,index=0", "driver=hackrf,index=1"].map(|args| parse(args).unwrap());
        assert!(
            only_one("", (radios.to_vec(), vec![])).unwrap_err().to_string().contains("index=0 or")
        );
        assert_eq!(only_one("", (radios[..1].to_vec(), vec![])).unwrap(), radios[0]);
        let refused = only_one("", (vec![], vec!["Permission denied (os error 13)".into()]))
            .unwrap_err()
            .to_string();
        assert!(
            refused.contains("os error 13")
                && refused.contains("udev")
                && !refused.contains("cable")
        );
        let denied = std::io::Error::from(std::io::ErrorKind::PermissionDenied).into();
        assert!(cannot_open("", Habits::of("bladerf"), &denied).to_string().contains("udev"));
    }
}
