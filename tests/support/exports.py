"""Invented numbers in the layouts that instruments' software writes."""

import numpy as np

X = (402.25 + 35.25 * np.arange(24) + 0.125 * np.arange(24) ** 2).round(3)
HOURS = np.arange(12) / 2
WELLS = ["A1", "A2", "A3", "B1", "B2", "B3"]


def spectrum(seed, size=None):
    size = size or len(X)
    peak = np.exp(-(((np.arange(size) - size * (0.3 + 0.3 * (seed % 2))) / 3) ** 2))
    return (0.2 + 0.5 * peak + np.random.default_rng(seed).normal(0, 0.01, size)).round(4)


def lines(*columns, by="\t", decimal="."):
    rows = zip(*(np.broadcast_to(column, len(max(columns, key=np.size))).tolist() for column in columns), strict=True)
    return "".join(by.join(str(cell).replace(".", decimal) for cell in row) + "\n" for row in rows)


def readings(y):
    """Dark, reference and sample counts whose ratio is y."""
    dark, reference = 900 + spectrum(90) * 20, 40_000 + 9000 * spectrum(91)
    return dark.round(2), reference.round(2), (dark + y * (reference - dark)).round(2)


def avantes(y, last="Reflectance"):
    dark, reference, sample = readings(y)
    top = "\nIntegration time [ms]:   4,122\nAveraging Nr. [scans]: 9\nData measured with spectrometer [name]: 11U1\n"
    names = f"Wave   ;Sample   ;Dark     ;Reference;{last}\n[nm]   ;[counts] ;[counts] ;[counts] ;[%]\n\n"
    return top + names + lines(X, sample, dark, reference, y, by="; ", decimal=",")


def avantes_scope(y):
    top = "Integration time [ms]: 100.000\n"
    top += "Wave   ;Sample   ;Dark     ;Reference;\n[nm]   ;[counts] ;[counts] ;[counts] ;\n"
    return top + lines(X, y, *readings(y)[:2], "", by=";")


def bw_tek(y):
    dark, reference, _ = readings(y)
    top = "File Version,BWSpec4.11\nDate,2024-03-01 10:00:00\n" + "".join(f"coefs_a{n},{n / 7}\n" for n in range(100))
    names = "Pixel,Wavelength,Wavenumber,Raman Shift,Dark,Reference,Raw data #1,"
    names += "Dark Subtracted #1,%TR #1,Absorbance #1,"
    names += "Irradiance (W/cm2/nm) #1,RelativeIntensityCorrection_Ratio #1,\n"
    wavenumbers = 1e7 / 785 - X
    before = "".join(f"{pixel},   ,   ,   ,900,65535,901,1,0,0,0,1,\n" for pixel in range(200))
    body = [np.arange(200, 224), (1e7 / wavenumbers).round(2), wavenumbers.round(2), X, dark, reference, dark + y, y]
    return (
        top
        + names
        + before
        + lines(*body, 0, 0, 0, spectrum(5), "", by=",")
        + "224,   ,   ,   ,900,65535,901,1,0,0,0,1,\n"
    )


def spectral_evolution(y):
    _, reference, sample = readings(y)
    top = "Comment: \nVersion: 2.2\nDate: 08/15/2024\nTemperature (C): 26.14,8.47,-5.77,26.78,8.54,-6.11\n"
    names = "Columns [4]:\nData:\nWvl\tRad. (Ref.)\tRad. (Target)\tReflect. %\n"
    return top + names + lines(X, reference, sample, y)


def spectra_vista(y):
    reference = readings(y)[1]
    top = "/*** Spectra Vista SIG Data ***/\nname= leaf.sig\nintegration= 20.0, 30.0, 10.0, 20.0, 30.0, 10.0\n"
    return top + "units= Radiance, Radiance\ndata= \n" + lines(X, reference, (reference * y / 100).round(4), y, by="  ")


def ocean(y):
    top = "Data from leaf.txt Node\n\nDate: Mar 01 10:00:00 2024\nTrigger mode: 0\nIntegration Time (sec): 1,0E-1\n"
    top += "XAxis mode: Wavelengths\nNumber of Pixels in Spectrum: 24\n>>>>>Begin Spectral Data<<<<<\n"
    return top + lines(X, y, decimal=",") + ">>>>>End Processed Spectral Data<<<<<\n"


def jasco(y):
    top = "TITLE\tleaf\nDATA TYPE\tINFRARED SPECTRUM\nDATE\t24/03/01\nTIME\t10:00:00\nXUNITS\t1/CM\nYUNITS\t%T\n"
    top += "FIRSTX\t402.25\nLASTX\t1279.1\nNPOINTS\t24\nFIRSTY\t0.2\nMAXY\t0.7\nMINY\t0.2\nXYDATA\n"
    end = "\n##### Extended Information\n[Comments]\nSample name\tleaf\nUser\tAB\n\n[Measurement Information]\n"
    return top + lines(X, y) + end + "Accumulation\t16\nResolution\t4 cm-1\nGain\tAuto (2)\nAperture\t7.1 mm\n"


def perkin_elmer(y):
    top = "PE IR       SUBTECH     SPECTRUM    ASCII       PEDS        4.00\n   -1\nLEAF.SP\n24/03/01\n10:00:00.00\n\n"
    top += "400.000000\n32\n0\n0\n#HDR\n-1\n-1\n#GR\nCM-1\n%T\n1.0\n0.0\n402.25\n35.25\n24\n8\n0.7\n0.2\n#DATA\n"
    return top + lines(X, y)


def horiba(y):
    top = "".join(f"#Setting {n}=\t{n}\n" for n in range(45)) + "#Range (cm-1)=\t400...1300\n#Remark=\t\n"
    return (
        top + "#AxisUnit[0]=\tCnt\n#AxisType[1]=\tSpectr\n#AxisUnit[1]=\t1/cm\n#Acquired=\t01.03.2024\n" + lines(X, y)
    )


def cary(y):
    end = "\nleaf,\nleaf\nCollection Time: 3/1/2024 10:00:00 AM\nInstrument  Cary 60\nStart (nm)   1279.1\n"
    return "leaf,,\nWavelength (nm),Abs,\n" + lines(X, y, "", by=",") + end + "Method Log     :\nAve Time (sec),0.1\n"


def shimadzu_chromatogram(y):
    peaks = "[Peak Table(Detector A)]\n# of Peaks\t4\nPeak#\tR.Time\tArea\tHeight\n" + lines([1, 2, 3, 4], 5.5, 100, 20)
    top = "[Header]\nApplication Name\tLabSolutions\n\n" + peaks + "\n[LC Chromatogram(Detector A)]\n# of Points\t24\n"
    return top + "Intensity Units\tmV\nR.Time (min)\tIntensity\n" + lines(X, y)


def nirscan(y):
    top = "***Scan Config***,,,,,***Reference Scan***,,\nShift Vector Coefficients:,1.2,3.4,,,Lamp:,3,4,5\nGain:,16,,\n"
    names = "Wavelength (nm),Absorbance (AU),Reference Signal (unitless),Sample Signal (unitless)\n"
    return top + names + lines(X, y, *readings(y)[1:], by=",") + "***End of Scan Data***\n"


def truematch(spectra):
    heading = "\n[SpectrumHeader]\nTitle = Spot {}\nSpectrumSize = 24\n[SpectrumData]\n"
    lists = "".join(heading.format(n) + lines(own) for n, own in enumerate(spectra))
    return "[WITEC_TRUEMATCH_ASCII_HEADER]\nVersion = 2.0\n\n[XData]\n" + lines(X) + lists


# Each writer with the axis's unit and the values' name that its file gives.
ONE_SPECTRUM = {
    "avantes.ttt": (avantes, "nm", "Reflectance"),
    "avantes scope.txt": (avantes_scope, "nm", "Intensity"),
    "b&w tek.csv": (bw_tek, None, None),
    "spectral evolution.sed": (spectral_evolution, None, "Reflectance (%)"),
    "spectra vista.sig": (spectra_vista, "nm", "Reflectance (%)"),
    "ocean.txt": (ocean, "nm", None),
    "jasco.txt": (jasco, "cm⁻¹", "Transmittance (%)"),
    "perkinelmer.asc": (perkin_elmer, None, None),
    "horiba.txt": (horiba, "cm⁻¹", None),
    "cary.csv": (cary, "nm", "Absorbance"),
    "shimadzu lc.txt": (shimadzu_chromatogram, "min", "Intensity (mV)"),
    "shimadzu.txt": (lambda y: '"leaf - RawData"\n"Wavelength nm.","Abs."\n' + lines(X, y, by=","), "nm", "Absorbance"),
    "spectrum 10.csv": (
        lambda y: "Created as New Dataset,Sample 1 By AB Date Friday, March 1 2024\ncm-1,%T\n" + lines(X, y, by=","),
        "cm⁻¹",
        "Transmittance (%)",
    ),
    "rruff.txt": (
        lambda y: (
            "##NAMES=Leafite\n##CELL=a: 5.1 b: 6.2, 7\n##LOCALITY=Pit, Valley, 12 km north\n"
            + lines(X, y, by=", ")
            + "##END=\n\n"
        ),
        None,
        None,
    ),
    "renishaw.txt": (lambda y: "#Wave\t\t#Intensity\n" + lines(X, y), None, "Intensity"),
    "spaces.xy": (
        lambda y: "# Taken on 3 May 2024 at 20 C by AB\n# Raman shift (cm-1)  Intensity (a.u.)\n" + lines(X, y, by=" "),
        None,
        None,
    ),
    "wasatch.csv": (
        lambda y: (
            "Model,WP-785\nNote,\n\nPixel,Wavelength,Processed,Raw,Dark\n"
            + lines(np.arange(24), X, y, readings(y)[2], readings(y)[0], by=",")
        ),
        None,
        None,
    ),
    "two axes.csv": (
        lambda y: "Wavelength (nm),Energy (eV),Counts\n" + lines(X, (1239.8 / X).round(4), y, by=","),
        "nm",
        "Intensity",
    ),
    "errors.dat": (lambda y: "2theta\tIntensity\tError\n" + lines(X, y, np.sqrt(y).round(3)), None, "Intensity"),
    "thorlabs.csv": (
        lambda y: (
            "#Thorlabs FTS\n[SpectrumHeader]\n#Date;20240301\n#XAxisUnit;nm_air\n#Length;24\n[Data]\n"
            + lines(X, y, by=";")
            + "[EndOfFile]\n"
        ),
        "nm",
        None,
    ),
    "nirscan.csv": (nirscan, "nm", "Absorbance (AU)"),
    "witec.txt": (lambda y: truematch([y]), None, None),
    "panalytical.csv": (
        lambda y: "[Scan points]\nAngle, TimePerStep, Intensity, ESD\n" + lines(X, 20.0, y, y.round(1), by=","),
        None,
        "Intensity",
    ),
    "unnamed axes.txt": (lambda y: lines(X, (1e7 / X).round(2), y), None, None),
    "unnamed errors.xye": (lambda y: lines(X, y, np.sqrt(y).round(3), by=" "), None, None),
    "baseline.csv": (lambda y: "Shift,Raw,Baseline,Corrected\n" + lines(X, y + 1, 1, y, by=","), None, None),
    "one point of a map.txt": (lambda y: "#X\t\t#Y\t\t#Wave\t\t#Intensity\n" + lines(1, 2, X, y), None, "Intensity"),
    "stacked dark.txt": (
        lambda y: "".join(
            f"{name}\nnm\tCounts\n" + lines(X, own) for name, own in [("Dark", spectrum(7)), ("Sample", y)]
        ),
        "nm",
        "Intensity",
    ),
}


def clock(hours):
    return [f"{int(own)}:{int(own % 1 * 60):02}:00" for own in hours]


def gen5(reads):
    """`reads` has each read's name, and its values by well."""
    text = "Software Version\t3.11\nDate\t3/1/2024\nTime\t10:00:00 AM\nPlate Type\t96 WELL PLATE\n\nLayout\n"
    text += "\t1\t2\t3\nA\tSPL1\tSPL2\tSPL3\tWell ID\nB\tSPL4\tSPL5\tBLK\tWell ID\n\n"
    for name, wells in reads.items():
        text += f"{name}\n\nTime\tT° {name}\t" + "\t".join(wells) + "\n" + lines(clock(HOURS), 37.0, *wells.values())
        text += ("0:00:00" + "\t" * (len(wells) + 1) + "\n") * 3 + "\n"
    return text + "Results\n\t1\t2\t3\nA\t1.5\t2.5\t3.5\tMax V [600]\n\t0.99\t0.98\t0.97\tR-Squared [600]\n"


def tecan(reads):
    text = "Application: Tecan i-control\nMode,,,,Absorbance\nWavelength,,,,600,nm\nStart Time:,01.03.2024 10:00:00\n\n"
    for name, wells in reads.items():
        rows = {"Cycle Nr.": range(1, 13), "Time [s]": HOURS * 3600, "Temp. [°C]": 37 + spectrum(3, 12)} | wells
        text += (
            f"{name}\n" + "".join(f"{title}," + ",".join(map(str, row)) + "\n" for title, row in rows.items()) + "\n"
        )
    return text + "End Time:,01.03.2024 16:00:00\n"


def tecan_in_german(reads):
    return tecan(reads).replace("Cycle Nr.", "Zyklus Nr.").replace("Time [s]", "Zeit [s]").replace(",", ";")


def tecan_in_columns(reads):
    text = "Application: SparkControl\nMode,Kinetic\n\n"
    for name, wells in reads.items():
        text += f"{name}\nCycle Nr.,Time [s],Temp. [°C]," + ",".join(wells) + "\n"
        text += lines(np.arange(1, 13), HOURS * 3600, 37 + spectrum(3, 12), *wells.values(), by=",") + "\n"
    return text + "End Time,01.03.2024 16:00:00\n"


def softmax(reads):
    times = ["0:00", "30:00", *clock(HOURS[2:])]
    text = "##BLOCKS= 1\nPlate:\tPlate1\t1.3\tTimeFormat\tKinetic\tAbsorbance"
    text += "\tRaw\tFALSE\t12\t19800\t1800\t\t\t\t1\t600\t1\t12\t96\n"
    text += "Time\tTemperature(°C)\t" + "\t".join(next(iter(reads.values()))) + "\t\n"
    text += "".join(lines(times, 37.0, *wells.values(), "") + "\n" for wells in reads.values())
    return text + "~End\nOriginal Filename: growth; Date Last Saved: 3/1/2024 4:00:00 PM\n"


def softmax_plates(reads):
    """A picture of the plate for each time, with the reads side by side."""
    text = "##BLOCKS= 1\nTime\tTemperature\t" + "1\t2\t3\t\t" * len(reads) + "\n"
    for point, time in enumerate(clock(HOURS)):
        for start, letter in ((f"{time}\t37", "A"), ("\t", "B")):
            plates = ["\t".join(str(wells[f"{letter}{n}"][point]) for n in (1, 2, 3)) for wells in reads.values()]
            text += f"{start}\t" + "\t\t".join(plates) + "\n"
        text += "\n"
    return text + "~End\n"


def wells_in_rows(reads):
    header = "Well," + ",".join(map(str, HOURS)) + "\n"
    return "".join(
        f"{name}\n{header}" + lines(list(own), *zip(*own.values(), strict=True), by=",") for name, own in reads.items()
    )
