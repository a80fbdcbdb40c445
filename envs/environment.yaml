# For those who use conda: Python, CmdStan, a compiler, and the pins of pyproject.toml. See docs/install.md.
name: jlsgev
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - cmdstan>=2.37
  - cxx-compiler
  - make
  - pip>=22.3
  - pip:
      - arviz-stats==0.8.0
      - cmdstanpy==2.0.0
      - geopandas==1.2.1
      - h5netcdf==1.9.0
      - h5py==3.16.0
      - jinja2==3.1.6
      - matplotlib==3.11.2
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - platformdirs==4.16.0
      - properscoring==0.1
      - pyarrow==26.0.1
      - pydantic==2.14.4
      - pygments==2.21.0
      - pyproj==3.7.2
      - pyyaml==6.0.5
      - requests==2.34.2
      - scipy==1.17.1
      - shapely==2.2.0
      - snakemake==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
      - xarray==2026.9.0
