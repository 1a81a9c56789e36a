"""What NHSN's table says beside admissions: the patients' ages, and the beds that they take."""

AGE_GROUPS = {
    "0-4": "age_0_4",
    "5-17": "age_5_17",
    "18-49": "age_18_49",
    "50-64": "age_50_64",
    "65-74": "age_65_74",
    "75+": "age_75_plus",
}
"""Each group's field, youngest first."""
CHILD_GROUPS = ("0-4", "5-17")
AGE_COUNTS = (*AGE_GROUPS.values(), "children", "adults", "unknown_age")
AGE_RATES = tuple(f"{field}_per_100k" for field in AGE_GROUPS.values())
INPATIENT, ICU = UNITS = ("inpatient", "icu")

Names = dict[str, tuple[str, ...]]
"""By field, the API's name and the portal's label."""

BED_NAMES: Names = {
    "inpatient_beds": ("numinptbeds", "Number of Inpatient Beds"),
    "inpatient_occupied": ("numinptbedsocc", "Number of Inpatient Beds Occupied"),
    "inpatient_reporting": ("numinptbedsperchosprep", "Percent Hospitals Reporting Number of Inpatient Beds"),
    "icu_beds": ("numicubeds", "Number of ICU Beds"),
    "icu_occupied": ("numicubedsocc", "Number of ICU Beds Occupied"),
}
"""The share that reports ICU beds is left out: it is low wherever many hospitals have no intensive care."""


def age_names(code: str, label: str) -> Names:
    """Of the pathogen that has this code in the API's names and this label on the portal."""
    names: Names = {
        "children": (f"totalconf{code}newadmped", f"Total Pediatric {label} Admissions"),
        "adults": (f"totalconf{code}newadmadult", f"Total Adult {label} Admissions"),
        "unknown_age": (f"numconf{code}newadmunk", f"Number of {label} Admissions, unknown age"),
    }
    for (group, field), rate in zip(AGE_GROUPS.items(), AGE_RATES, strict=True):
        short, long = ("ped", "Pediatric") if group in CHILD_GROUPS else ("adult", "Adult")
        name = f"numconf{code}newadm{short}{group.replace('-', 'to').replace('+', 'plus')}"
        shown = f"Number of {long} {label} Admissions, {group} years"
        names[field] = name, shown
        names[rate] = f"{name}per100k", f"{shown}, per 100,000 population"
    return names


def patient_names(pathogen: str, code: str, label: str) -> Names:
    patients = f"Patients Hospitalized with {label}"
    return {
        f"inpatient_{pathogen}": (f"totalconf{code}hosppats", f"Total {patients}"),
        f"inpatient_{pathogen}_reporting": (
            f"totalconf{code}hosppatsperc",
            f"Percent Hospitals Reporting Total {patients}",
        ),
        f"icu_{pathogen}": (f"totalconf{code}icupats", f"Total ICU {patients}"),
        f"icu_{pathogen}_reporting": (
            f"totalconf{code}icupatsperchosprep",
            f"Percent Hospitals Reporting ICU {patients}",
        ),
    }
